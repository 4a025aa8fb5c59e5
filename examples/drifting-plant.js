// A control loop for a rod that heats itself, as in a thermal runaway. Its rate of self-heating drifts upward, and at
// last out of the range that the model was built for.
import { buildModel, defineProblem } from "rbdare/offline";
import { createController } from "rbdare/online";

const CELLS = 40;
const cells = Array.from({ length: CELLS }, (_, cell) => cell);
const conduction = cells.map((i) => cells.map((j) => (i === j ? -0.8 : Math.abs(i - j) === 1 ? 0.4 : 0)));
const cooler = cells.map((cell) => (cell >= 10 && cell < 25 ? 0.1 : 0));

// In an application the model is built once, ahead of time, and opened with `loadModel`.
const problem = await defineProblem({
  parameters: { heating: [0, 0.005] },
  A: [{ matrix: "1 + heating" }, { matrix: conduction }],
  B: cooler.map((entry) => [entry]),
  C: [cells.map(() => 1 / CELLS)],
  Q: 1,
  R: 1,
});
const controller = createController(await buildModel(problem), { tolerance: 1e-3 });

/** One step of the plant, which stands in for the hardware. */
function advance(state, input, heating) {
  const conducted = (i) => conduction[i].reduce((sum, entry, j) => sum + entry * state[j], 0);
  return state.map((value, i) => (1 + heating) * value + conducted(i) + cooler[i] * input);
}

const mean = (state) => (state.reduce((sum, value) => sum + value) / CELLS).toExponential(2);
const input = new Float64Array(1);
let state = new Float64Array(CELLS).fill(1);
let uncontrolled = state;
for (let step = 0; step < 1400; step++) {
  const heating = 0.002 + step / 300_000;
  if (step % 200 === 0) {
    const { accepted, reason, result } = controller.setParameters({ heating });
    console.log(`step ${step}: mean temperature ${mean(state)}, without control ${mean(uncontrolled)}`);
    if (accepted)
      console.log(`  new gain, with the relative error bound ${result.relativeErrorBound.toExponential(1)}`);
    else console.log(`  keeping the gain for heating = ${controller.values.heating.toPrecision(3)}: ${reason}`);
  }
  controller.computeInput(state, input);
  state = advance(state, input[0], heating);
  uncontrolled = advance(uncontrolled, 0, heating);
}

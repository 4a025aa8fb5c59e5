// In this folder: npm install && npm run model && npm run dev
import { loadModel } from "rbdare/online";

const response = await fetch(new URL("./model.rbd", import.meta.url));
const model = loadModel(await response.arrayBuffer());
const form = document.querySelector("form");

const sliders = model.parameters.map(({ name, min, max }) => {
  const slider = Object.assign(document.createElement("input"), { type: "range", name, min, max, step: "any" });
  slider.value = (min + max) / 2;
  const label = document.createElement("label");
  label.append(` ${name} `, slider);
  form.append(label);
  return slider;
});

function update() {
  const values = Object.fromEntries(sliders.map(({ name, valueAsNumber }) => [name, valueAsNumber]));
  const result = model.query(values);
  const { status, relativeErrorBound } = result;
  const gain = [...result.gain().data];
  document.querySelector("pre").textContent = JSON.stringify({ values, status, relativeErrorBound, gain }, null, 2);
}

form.addEventListener("input", update);
update();

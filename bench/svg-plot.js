// Line charts as SVG, side by side.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const PANEL = { width: 460, height: 372, left: 58, right: 14, top: 30, bottom: 104 };

function linearTicks(low, high) {
  const rough = (high - low) / 6;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((candidate) => candidate >= rough);
  const first = Math.floor(low / step + 1e-9);
  return Array.from(
    { length: Math.ceil(high / step - 1e-9) - first + 1 },
    (_, k) => +((first + k) * step).toPrecision(9),
  );
}

function axis(values, logarithmic, from, to) {
  const scale = logarithmic ? Math.log10 : (value) => value;
  const [low, high] = [Math.min(...values.map(scale)), Math.max(...values.map(scale))];
  const ticks = linearTicks(low, logarithmic ? Math.max(high, low + 4) : high);
  const place = (tick) => +(from + ((to - from) * (tick - ticks[0])) / (ticks.at(-1) - ticks[0])).toFixed(1);
  return {
    place: (value) => place(scale(value)),
    ticks: ticks.map((tick) => ({
      at: place(tick),
      label: logarithmic && tick ? `1e${tick}` : logarithmic ? 1 : tick,
    })),
  };
}

function text(x, y, content, attributes = "") {
  return `<text x="${x}" y="${y}" ${attributes}>${content}</text>`;
}

/** A series is { name, points: [[x, y]], marks?: [[x, y]], guide?: true }. A guide is grey and dashed. */
function panel({ title, xLabel, yLabel = "", logarithmic = false, series }, index) {
  const { width, height, left, right, top, bottom } = PANEL;
  const base = height - bottom;
  const all = series.flatMap(({ points }) => points);
  const x = axis(
    all.map(([value]) => value),
    false,
    left,
    width - right,
  );
  const y = axis(
    all.map(([, value]) => value),
    logarithmic,
    base,
    top,
  );
  const middle = (left + width - right) / 2;
  const centred = 'text-anchor="middle"';
  let colour = 0;
  const lines = series.map(({ name, points, marks = [], guide }, k) => {
    const stroke = guide ? "#666" : COLOURS[colour++ % COLOURS.length];
    const style = `fill="none" stroke="${stroke}" stroke-width="1.6"${guide ? ' stroke-dasharray="5 4"' : ""}`;
    const [keyX, keyY] = [left + (k % 2) * 195, base + 54 + 16 * (k >> 1)];
    return [
      `<polyline points="${points.map(([a, b]) => `${x.place(a)},${y.place(b)}`).join(" ")}" ${style}/>`,
      ...marks.map(([a, b]) => `<circle cx="${x.place(a)}" cy="${y.place(b)}" r="2.6" fill="${stroke}"/>`),
      `<path d="M${keyX} ${keyY - 4}h22" ${style}/>`,
      text(keyX + 28, keyY, name),
    ];
  });
  return [
    `<g transform="translate(${index * width})">`,
    text(middle, 18, title, `${centred} font-weight="bold"`),
    ...x.ticks.map(
      ({ at, label }) => `<path d="M${at} ${top}V${base}" stroke="#e4e4e4"/>${text(at, base + 16, label, centred)}`,
    ),
    ...y.ticks.map(
      ({ at, label }) =>
        `<path d="M${left} ${at}H${width - right}" stroke="#e4e4e4"/>${text(left - 6, at + 4, label, 'text-anchor="end"')}`,
    ),
    text(middle, base + 33, xLabel, centred),
    text(-(top + base) / 2, 13, yLabel, `${centred} transform="rotate(-90)"`),
    ...lines.flat(),
    "</g>",
  ];
}

export function plot(title, panels) {
  const [width, height] = [panels.length * PANEL.width, PANEL.height];
  return `${[
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" font-family="sans-serif" font-size="12">`,
    `<title>${title}</title>`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    ...panels.flatMap(panel),
    "</svg>",
  ].join("\n")}\n`;
}

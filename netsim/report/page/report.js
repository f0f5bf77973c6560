// Python prepares every number and label. This draws what the reader chooses.
"use strict";

const template = JSON.parse(document.getElementById("theme").textContent);
// On a touch screen a drag should scroll the page, and the tool bar would cover the legend.
const isTouch = matchMedia("(pointer: coarse)").matches;
const touch = isTouch ? { dragmode: false, margin: { r: 8 } } : {};
const config = {
  displayModeBar: isTouch ? false : "hover",
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
  toImageButtonOptions: { format: "svg" },
};
const dataOf = (section) => JSON.parse(section.querySelector("script").textContent);

async function show(section, charts) {
  const holder = section.querySelector(".charts");
  holder.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
  const cards = charts.map(() => document.getElementById("card").content.firstElementChild.cloneNode(true));
  cards.forEach((card, index) => card.classList.toggle("wide", charts[index].wide));
  holder.replaceChildren(...cards);
  await Promise.all(cards.map((card, index) => draw(card, charts[index])));
  section.ariaBusy = "false";
}

function draw(card, { id, title, note, data, layout }) {
  const plot = card.querySelector(".plot");
  card.dataset.chart = id;
  card.querySelector("figcaption").textContent = plot.ariaLabel = title;
  card.querySelector(".note").textContent = note;
  card.querySelector(".moves").hidden = id !== "dynamics";
  card.querySelectorAll("button").forEach((button) => (button.onclick = () => move(plot, button.dataset)));
  stepByKeys(plot, data, card.querySelector("output"));
  plot.style.height = `${layout.height}px`;
  return Plotly.newPlot(plot, data, { ...layout, ...touch, height: undefined, template }, config);
}

function move(plot, { shift = 0, zoom = 1, all }) {
  const [start, end] = plot.layout.xaxis.range;
  const middle = (start + end) / 2 + shift * (end - start);
  const half = (zoom * (end - start)) / 2;
  const range = { "xaxis.range": [middle - half, middle + half] };
  return Plotly.relayout(plot, all === undefined ? range : { "xaxis.autorange": true });
}

// What hovering does for a mouse.
function stepByKeys(plot, traces, output) {
  const marks = traces.flatMap(({ text = [], x, orientation }, curveNumber) =>
    text.map((words, pointNumber) => ({ curveNumber, pointNumber, words, x: orientation ? 0 : x[pointNumber] })),
  );
  marks.sort((a, b) => a.x - b.x);
  let at = -1;
  plot.onkeydown = async (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step || !marks.length) return;
    event.preventDefault();
    const mark = marks[(at = Math.max(0, Math.min(marks.length - 1, at + step)))];
    const [start, end] = plot.layout.xaxis.range;
    if (plot.closest("[data-chart=dynamics]") && (mark.x < start || mark.x > end)) {
      await move(plot, { shift: (mark.x - (start + end) / 2) / (end - start) });
    }
    const words = new DOMParser().parseFromString(mark.words.replaceAll("<br>", "; "), "text/html");
    output.textContent = words.body.textContent;
    Plotly.Fx.hover(plot, [{ curveNumber: mark.curveNumber, pointNumber: mark.pointNumber }]);
  };
}

function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

function browse(section) {
  const form = section.querySelector("form");
  const views = dataOf(section);
  const chosen = () => [...form.elements].map((select) => select.value).join("/");
  form.onchange = async () => {
    section.ariaBusy = "true";
    const view = chosen();
    const charts = await unpack(views[view]);
    if (view === chosen()) await show(section, charts); // unless the reader has moved on
  };
  form.onchange();
}

function explore(section) {
  const form = section.querySelector("form");
  const sweep = dataOf(section);
  const { column, x, by, panel, log } = form.elements;
  const chosen = () => `${x.value}/${by.value}`;
  let listed; // the layout whose panels the list names
  form.onchange = async ({ target }) => {
    section.ariaBusy = "true";
    if (target === column) log.checked = sweep.columns[column.value].log;
    if (by.value === x.value) by.value = "";
    for (const option of by.options) option.disabled = option.value !== "" && option.value === x.value;
    const view = chosen();
    const layout = await unpack(sweep.layouts[view]);
    if (view !== chosen()) return; // the reader has moved on
    if (view !== listed) panel.replaceChildren(...layout.panels.map((one) => new Option(panelName(one))));
    listed = view;
    panel.parentElement.hidden = layout.panels.length <= sweep.most_panels;
    const panels = panel.parentElement.hidden ? layout.panels : [layout.panels[panel.selectedIndex]];
    const its = sweep.columns[column.value];
    const values = panels.flatMap(({ series }) => series.flatMap(({ rows }) => rows.map((row) => its.y[row])));
    const drawn = values.filter((value) => value !== null && (value > 0 || !log.checked));
    const yaxis = structuredClone(its.axes[log.checked ? "log" : "linear"]);
    // Panels that stand side by side span the same values.
    const include = [Math.min, Math.max].map((pick) => drawn.reduce((a, b) => pick(a, b), drawn[0]));
    if (panels.length > 1 && drawn.length) yaxis.autorangeoptions = { ...yaxis.autorangeoptions, include };
    section.querySelector(".shown").textContent = shown(values, drawn.length, sweep.names.length, layout.notes);
    const title = x.value ? `${its.name} against ${sweep.axes[x.value]}` : `${its.name} at each point`;
    const wide = panels.length === 1;
    const charts = panels.map((one) => ({
      id: "sweep",
      title: one.title ? `${title}: ${one.title}` : title,
      note: "",
      wide,
      data: sweepTraces(one.series, its, sweep.names, layout.numeric),
      layout: structuredClone({ xaxis: one.axis, yaxis, height: wide ? 460 : 380, showlegend: true }),
    }));
    await show(section, charts);
  };
  form.onchange({ target: column });
}

function panelName({ title, series }) {
  const ends = new Set([series[0].name, series.at(-1).name]);
  const names = new DOMParser().parseFromString([...ends].join(" to "), "text/html").body.textContent;
  return title ? `${title}: ${names}` : names;
}

function sweepTraces(series, column, names, isNumeric) {
  const curves = [];
  const guides = [];
  for (const { rows, ...one } of series) {
    const pick = (values) => rows.map((row) => values[row]);
    const { color } = one.marker;
    const { error_y: bars, guide } = column;
    curves.push({
      ...one,
      y: pick(column.y),
      error_y: { ...bars, color, array: pick(bars.array), arrayminus: pick(bars.arrayminus) },
      text: rows.map((row) => `${names[row]}<br>${column.texts[row]}`),
      mode: isNumeric ? "lines+markers" : "markers",
      hoverinfo: "text",
    });
    if (guide && pick(guide.y).some((value) => value !== null)) {
      const look = { marker: { ...guide.marker, color }, line: { ...guide.line, color }, showlegend: !guides.length };
      guides.push({ ...guide, ...look, x: one.x, y: pick(guide.y), mode: isNumeric ? guide.mode : "markers" });
    }
  }
  return [...curves, ...guides];
}

function shown(values, drawn, total, notes) {
  const zeros = values.filter((value) => value !== null).length - drawn;
  return [
    `Showing ${drawn.toLocaleString("en")} of the study's ${total.toLocaleString("en")} points.`,
    zeros ? `A logarithmic axis has no place for the ${zeros} at 0.` : "",
    ...notes,
  ].join(" ");
}

document.querySelectorAll("#sweep").forEach(explore);
document.querySelectorAll(".views").forEach(browse);

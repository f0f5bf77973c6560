// Python prepares every number and label. This draws what the reader chooses.
"use strict";

const template = JSON.parse(document.getElementById("theme").textContent);
// On a touch screen a drag should scroll the page, and the tool bar would cover the legend.
const isTouch = matchMedia("(pointer: coarse)").matches;
const touch = isTouch ? { dragmode: false, margin: { r: 8 } } : {};
const config = {
  displayModeBar: isTouch ? false : "hover",
  doubleClick: isTouch ? false : "reset+autosize", // a tap also sends a click, which would make it a double one
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]],
};
const dataOf = (section) => JSON.parse(section.querySelector("script").textContent);

const asText = (label) => new DOMParser().parseFromString(label.replaceAll("<br>", "; "), "text/html").body.textContent;

async function show(section, charts) {
  const holder = section.querySelector(".charts");
  holder.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
  const cards = charts.map(() => document.getElementById("card").content.firstElementChild.cloneNode(true));
  cards.forEach((card, index) => card.classList.toggle("wide", charts[index].wide));
  holder.replaceChildren(...cards);
  await Promise.all(cards.map((card, index) => draw(card, charts[index])));
  section.ariaBusy = "false";
}

async function draw(card, { id, title, note, data, layout }) {
  const plot = card.querySelector(".plot");
  const output = card.querySelector("output");
  card.dataset.chart = id;
  card.querySelector("figcaption").textContent = plot.ariaLabel = title;
  card.querySelector(".note").textContent = note;
  card.querySelector(".moves").hidden = id !== "dynamics";
  card.querySelectorAll(".moves button").forEach((button) => (button.onclick = () => move(plot, button.dataset)));
  card.querySelectorAll(".saves button").forEach((button) => (button.onclick = () => save(plot, title, button.value)));
  stepByKeys(plot, output);
  plot.style.height = `${(plot.dataset.height = layout.height)}px`;
  await Plotly.newPlot(plot, data, { ...layout, ...touch, height: undefined, template }, config);
  plot.on?.("plotly_click", ({ points: [mark] }) => (output.textContent = asText(mark.text ?? "")));
}

function download(address, name) {
  Object.assign(document.createElement("a"), { href: address, download: name }).click();
}

// Away from the page, a chart needs its title.
async function save(plot, title, format) {
  const escaped = (words) => Object.assign(document.createElement("p"), { textContent: words }).innerHTML;
  const lines = (title[0].toUpperCase() + title.slice(1)).match(/\S.{0,90}(?=\s|$)|\S+/g);
  const heading = { text: lines.map(escaped).join("<br>"), x: 0, xref: "paper", yref: "container", automargin: true };
  const layout = { ...structuredClone(plot.layout), title: { ...heading, font: { size: 16 }, pad: { t: 14, b: 6 } } };
  const size = { width: 900, height: Number(plot.dataset.height) + 30 * lines.length, scale: format === "png" ? 2 : 1 };
  const image = await Plotly.toImage({ data: structuredClone(plot.data), layout }, { format, ...size });
  download(image, `${title.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 80)}.${format}`);
}

function move(plot, { shift = 0, zoom = 1, all }) {
  const [start, end] = plot.layout.xaxis.range;
  const middle = (start + end) / 2 + shift * (end - start);
  const half = (zoom * (end - start)) / 2;
  const range = { "xaxis.range": [middle - half, middle + half] };
  return Plotly.relayout(plot, all === undefined ? range : { "xaxis.autorange": true });
}

// What hovering does for a mouse. It steps through the series that are shown, from what is in view.
function stepByKeys(plot, output) {
  let last;
  plot.onkeydown = async (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step) return;
    event.preventDefault();
    const marks = plot.data.flatMap(({ text = [], x, orientation, visible = true }, curveNumber) =>
      visible === true ? text.map((_, pointNumber) => ({ curveNumber, pointNumber, x: orientation ? 0 : x[pointNumber] })) : [],
    );
    marks.sort((a, b) => a.x - b.x);
    const pans = plot.closest("[data-chart=dynamics]");
    const [start, end] = plot.layout.xaxis.range;
    const inView = ({ x }) => !pans || (start <= x && x <= end);
    const at = marks.findIndex((one) => one.curveNumber === last?.curveNumber && one.pointNumber === last.pointNumber);
    const first = step > 0 ? marks.find(({ x }) => !pans || x >= start) : marks.findLast(({ x }) => !pans || x <= end);
    const mark = at >= 0 && inView(marks[at]) ? (marks[at + step] ?? marks[at]) : first;
    if (!mark) return;
    const { curveNumber, pointNumber } = (last = mark);
    if (!inView(mark)) await move(plot, { shift: (mark.x - (start + end) / 2) / (end - start) });
    output.textContent = asText(plot.data[curveNumber].text[pointNumber]);
    Plotly.Fx.hover(plot, [{ curveNumber, pointNumber }]);
  };
}

function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

// After Back, the browser restores a form's choices at about the time of `pageshow`, and sends no `change`.
function follow(form, update) {
  const state = () => [...new FormData(form).values()].join("/");
  let shown;
  form.onchange = async (event) => {
    form.closest("section").ariaBusy = "true";
    let drawn;
    do {
      shown = state();
      drawn = await update(event?.target);
    } while (!drawn); // the choice changed meanwhile
    shown = state();
  };
  addEventListener("pageshow", () => setTimeout(() => state() === shown || form.onchange()));
  form.onchange();
}

function browse(section) {
  const form = section.querySelector("form");
  const views = dataOf(section);
  const chosen = () => [...form.elements].map((select) => select.value).join("/");
  follow(form, async () => {
    const view = chosen();
    const charts = await unpack(views[view]).json();
    if (view !== chosen()) return false;
    await show(section, charts);
    return view === chosen();
  });
}

function explore(section) {
  const form = section.querySelector("form");
  const sweep = dataOf(section);
  const { column, x, by, panel, log } = form.elements;
  const chosen = () => `${x.value}/${by.value}`;
  let listed; // the layout whose panels the list names
  log.checked = sweep.columns[column.value].log;
  follow(form, async (target) => {
    if (target === column) log.checked = sweep.columns[column.value].log;
    if (by.value === x.value) by.value = "";
    for (const option of by.options) option.disabled = option.value !== "" && option.value === x.value;
    const view = chosen();
    const layout = await unpack(sweep.layouts[view]).json();
    if (view !== chosen()) return false;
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
    return true;
  });
}

function panelName({ title, series }) {
  const ends = new Set([series[0].name, series.at(-1).name]);
  const names = asText([...ends].join(" to "));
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
    drawn === total ? "" : `Showing ${drawn.toLocaleString("en")} of the study's ${total.toLocaleString("en")} points.`,
    zeros ? `A logarithmic axis has no place for the ${zeros} at 0.` : "",
    ...notes,
  ].join(" ");
}

// A chart has a fixed size, and a page is laid out for printing before any observer of sizes could act.
function fitToPaper(isPrinting) {
  const cards = [...document.querySelectorAll(".lead figure")];
  const across = cards[0]?.dataset.chart === "sweep" && (cards.length === 3 || cards.length > 4) ? 3 : 2;
  for (const card of cards) {
    const plot = card.querySelector(".plot");
    const width = card.matches(".wide") ? 700 : Math.floor((720 - 20 * across) / across);
    const height = Math.round(plot.dataset.height * (isPrinting ? (across > 2 ? 0.62 : 0.75) : 1));
    plot.style.height = `${height}px`;
    const size = isPrinting ? { width, height, autosize: false } : { width: null, height: null, autosize: true };
    Plotly.relayout(plot, { ...size, "font.size": isPrinting ? 10 : null });
  }
}

addEventListener("beforeprint", () => fitToPaper(true));
addEventListener("afterprint", () => fitToPaper(false));
matchMedia("print").onchange = ({ matches }) => fitToPaper(matches);

document.querySelectorAll(".files button").forEach((button) => {
  button.onclick = async () => {
    const table = await unpack(dataOf(button.closest("section"))[button.value]).blob();
    download(URL.createObjectURL(table), button.value);
  };
});
document.querySelectorAll("#sweep").forEach(explore);
document.querySelectorAll(".views").forEach(browse);

// Draws the chart that chart.go describes, and steps through it. Users' text only
// ever becomes a text node, so none of it is read as markup.
(() => {
  "use strict";

  const byId = (id) => document.getElementById(id);
  const { lanes, steps = [], arrows = [], attempts = [], loop, ending } = JSON.parse(byId("data").textContent);
  if (steps.length === 0) return;
  for (const part of document.querySelectorAll("main, footer")) part.hidden = false;

  const chart = byId("chart");
  const rowHeight = 22;
  const gutter = 66;
  const laneWidth = Math.round(Math.max(20, Math.min(100, (chart.clientWidth - gutter - 520) / lanes.length)));
  const textLeft = gutter + lanes.length * laneWidth + 14;
  const x = (lane) => gutter + (lane + 0.5) * laneWidth;
  const count = (n) => n.toLocaleString("en-US");
  const last = steps.length - 1;

  // For each row, the height of its middle and the index of its step.
  const rowY = [];
  const rowStep = [];
  // For each lane, its snapshots in order, each with the index of its step.
  const histories = lanes.map(() => []);
  let current = -1;

  function html(tag, className, ...children) {
    const element = document.createElement(tag);
    element.className = className;
    element.append(...children);
    return element;
  }

  function svg(tag, attributes, ...children) {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.append(...children);
    return element;
  }

  const sentence = (row) => (row.who ? `${row.who} ${row.text}` : row.text);

  function drawLaneNames() {
    const characterWidth = 7.6;
    byId("lanes").classList.toggle("slanted", laneWidth < 100 && lanes.some((name) => name.length * characterWidth > laneWidth));
    lanes.forEach((name, lane) => {
      const label = html("span", "", name);
      label.title = name;
      label.style.left = `${x(lane)}px`;
      byId("lanes").append(label);
    });
  }

  // Returns the height of all the rows.
  function drawSteps() {
    const sheet = byId("sheet");
    let y = 0;
    steps.forEach((step, index) => {
      if (step.inLoop && !steps[index - 1]?.inLoop) {
        sheet.append(html("div", "caption", loop));
        y += rowHeight;
      }
      step.top = y;
      step.arrows = [];
      step.element = html("div", "step", html("span", "number", step.note ? "" : count(step.first)));
      step.element.classList.toggle("note", !!step.note);
      step.element.classList.toggle("loop", !!step.inLoop);
      step.element.classList.toggle("violation", index === last && !ending);
      step.element.style.height = `${step.rows.length * rowHeight}px`;
      step.element.onclick = () => select(index);
      for (const row of step.rows) {
        step.element.append(html("div", row.mishap ? "row bad" : "row", sentence(row), html("span", "site", `  ${row.site ?? ""}`)));
        rowY.push(y + rowHeight / 2);
        rowStep.push(index);
        y += rowHeight;
      }
      for (const [lane, snapshot] of Object.entries(step.changes ?? {})) histories[lane].push({ index, ...snapshot });
      sheet.append(step.element);
    });
    sheet.append(html("div", loop ? "caption" : "caption verdict", ending ?? "the violation"));
    return y;
  }

  function arrow({ from, to, fate }) {
    const [x0, y0] = [x(from.lane), rowY[from.row]];
    let [x1, y1] = [x(to.lane), rowY[to.row]];
    let line, angle;
    if (x0 === x1) {
      // To oneself: out to the right and back.
      const bulge = Math.min(laneWidth * 0.7, 30);
      const lift = y0 === y1 ? 6 : 0;
      x1 += 6;
      line = `M${x0} ${y0 - lift}C${x0 + bulge} ${y0 - lift} ${x0 + bulge} ${y1 + lift} ${x1} ${y1 + lift}`;
      y1 += lift;
      angle = Math.PI;
    } else {
      // What did not arrive stops well short of the lane.
      x1 -= Math.sign(x1 - x0) * (fate === "arrived" ? 5 : laneWidth * 0.4);
      line = `M${x0} ${y0}L${x1} ${y1}`;
      angle = Math.atan2(y1 - y0, x1 - x0);
    }
    const barb = (turn) => `${x1 - 8 * Math.cos(angle + turn)} ${y1 - 8 * Math.sin(angle + turn)}`;
    const tip = fate === "lost" || fate === "cancelled" ? `M${x1 - 5} ${y1 - 5}l10 10m0 -10l-10 10` : `M${barb(0.45)}L${x1} ${y1}L${barb(-0.45)}`;
    const element = svg("g", { class: `arrow ${fate}` }, svg("path", { d: line }), svg("path", { class: "tip", d: tip }));
    steps[rowStep[from.row]].arrows.push(element);
    steps[rowStep[to.row]].arrows.push(element);
    return element;
  }

  function drawPicture(height) {
    const picture = svg("svg", { width: textLeft, height, "aria-hidden": true });
    lanes.forEach((_, lane) => {
      const end = histories[lane].find(({ status }) => status === "crashed" || status === "dead");
      const bottom = end ? steps[end.index].top + steps[end.index].rows.length * rowHeight : height;
      const top = steps[histories[lane][0]?.index ?? 0].top;
      picture.append(svg("path", { class: "lifeline", d: `M${x(lane)} ${top}V${bottom}` }));
    });
    for (const { from, to, fate } of attempts) {
      const y = rowY[from.row] - 7;
      picture.append(svg("rect", { class: fate, x: x(from.lane) - 5, y, width: 10, height: rowY[to.row] + 7 - y, rx: 3 }));
    }
    for (const a of arrows) picture.append(arrow(a));
    let row = 0;
    for (const step of steps) {
      let dots = "";
      let mishaps = "";
      for (const { lane, mishap } of step.rows) {
        const y = rowY[row++];
        if (mishap && lane < 0) mishaps += `M${gutter} ${y - 2}H${textLeft - 14}v4H${gutter}z`;
        else if (mishap) mishaps += `M${x(lane)} ${y - 8}l8 8l-8 8l-8 -8z`;
        else if (lane >= 0) dots += `M${x(lane)} ${y}h0`;
      }
      if (dots) picture.append(svg("path", { class: "dots", d: dots }));
      if (mishaps) picture.append(svg("path", { class: "mishaps", d: mishaps }));
    }
    byId("sheet").append(picture);
  }

  const diffLines = (lines = []) => lines.map((line) => html("pre", { "-": "removed", "+": "added" }[line[0]] ?? "", line));

  function eventCard(row) {
    const card = html("div", "event", html("div", row.mishap ? "bad" : "", sentence(row)));
    if (row.site) card.append(html("div", "site", row.site));
    if (row.details) card.append(html("pre", "", row.details.join("\n")));
    card.append(...diffLines(row.diff));
    return card;
  }

  // Lists, on demand, the changes between an actor's first state and its last change.
  function earlierChanges(lane, actor) {
    const since = histories[lane].findLast(({ index, changed }) => index < actor.index && !changed)?.index ?? -1;
    const earlier = histories[lane].filter(({ index, changed }, i, all) => index > since && index < actor.index && changed !== all[i + 1].changed);
    if (earlier.length === 0) return "";
    const list = html("details", "", html("summary", "faint", earlier.length === 1 ? "1 earlier change" : `${count(earlier.length)} earlier changes`));
    const fill = () => earlier.forEach(({ changed, diff }) => list.append(html("div", "faint", `step ${count(changed)}`), ...diffLines(diff)));
    list.addEventListener("click", fill, { once: true });
    return list;
  }

  function actorCard(lane, actor) {
    const title = html("h3", "", lanes[lane], html("span", "faint", actor.status ? ` ${actor.status}` : ""));
    const card = html("div", actor.index === current ? "actor active" : "actor", title);
    const field = (name, className, ...children) => card.append(html("span", "faint", name), html("div", className, ...children));
    if (actor.state) field(actor.changed ? "at first" : "state", "state", actor.state, actor.changed ? earlierChanges(lane, actor) : "");
    if (actor.changed) field(`step ${count(actor.changed)}`, "change", ...diffLines(actor.diff));
    if (actor.inbox) {
      const envelopes = actor.inbox.map(({ text, inHand }) => html("div", inHand ? "in-hand" : "", inHand ? `${text}, in hand` : text));
      field("inbox", "inbox", ...envelopes, actor.more ? html("div", "faint", `and ${count(actor.more)} more`) : "");
    } else if (actor.state && !actor.status) {
      field("inbox", "inbox faint", "empty");
    }
    return card;
  }

  function showCells() {
    const latest = new Map();
    for (const { cells = [] } of steps.slice(0, current + 1)) for (const cell of cells) latest.set(cell.name, cell);
    const row = (cell) => [
      html("span", "", cell.name),
      html("span", steps[current].cells?.includes(cell) ? "value changed" : "value", cell.value),
      html("span", "faint", `step ${count(cell.step)}`),
    ];
    byId("cells").hidden = latest.size === 0;
    byId("cells").lastChild.replaceChildren(...[...latest.values()].flatMap(row));
  }

  function showPanel(step) {
    const range = step.note ? `Steps ${count(step.first)} to ${count(step.last)}` : `Step ${count(step.first)} of ${count(steps[last].last)}`;
    byId("position").textContent = step.time ? `${range}, t=${step.time}` : range;
    byId("events").replaceChildren(...step.rows.map(eventCard));
    const actors = histories.map((history, lane) => [lane, history.findLast(({ index }) => index <= current)]).filter(([, actor]) => actor);
    // Those who took part come first, or with many actors they would be out of sight.
    actors.sort(([, a], [, b]) => (b.index === current) - (a.index === current));
    byId("actors").replaceChildren(...actors.map(([lane, actor]) => actorCard(lane, actor)));
    showCells();
    byId("panel").scrollTop = 0;
    [...byId("lanes").children].forEach((label, lane) => label.classList.toggle("active", lane in (step.changes ?? {})));
  }

  function scrollToStep(step) {
    const room = chart.clientHeight - byId("lanes").offsetHeight;
    const margin = Math.min(3 * rowHeight, room / 4);
    const bottom = step.top + step.rows.length * rowHeight;
    chart.scrollTop = Math.min(step.top - margin, Math.max(chart.scrollTop, bottom + margin - room));
  }

  function select(index) {
    const highlight = (on) => [steps[current].element, ...steps[current].arrows].forEach((e) => e.classList.toggle("current", on));
    if (current >= 0) highlight(false);
    current = Math.max(0, Math.min(last, index));
    highlight(true);
    showPanel(steps[current]);
    scrollToStep(steps[current]);
  }

  function nearestMishap(direction) {
    for (let i = current + direction; steps[i]; i += direction) {
      if (steps[i].rows.some((row) => row.mishap)) return i;
    }
    return current;
  }

  const moves = new Map([
    ...["ArrowDown", "ArrowRight", "j"].map((key) => [key, () => current + 1]),
    ...["ArrowUp", "ArrowLeft", "k"].map((key) => [key, () => current - 1]),
    ["PageDown", () => current + 20],
    ["PageUp", () => current - 20],
    ["Home", () => 0],
    ["End", () => last],
    ["n", () => nearestMishap(1)],
    ["p", () => nearestMishap(-1)],
  ]);

  addEventListener("keydown", (event) => {
    if (!moves.has(event.key) || event.ctrlKey || event.metaKey || event.altKey || event.target === byId("goto")) return;
    event.preventDefault();
    select(moves.get(event.key)());
  });
  byId("previous").onclick = () => select(current - 1);
  byId("next").onclick = () => select(current + 1);
  byId("goto").onchange = ({ target }) => {
    const wanted = parseInt(target.value.replace(/\D/g, ""), 10);
    if (!Number.isNaN(wanted)) select(steps.findLastIndex((step) => step.first <= wanted));
    target.value = "";
    chart.focus();
  };

  for (const [name, pixels] of Object.entries({ row: rowHeight, lane: laneWidth, "text-left": textLeft })) {
    chart.style.setProperty(`--${name}`, `${pixels}px`);
  }
  drawLaneNames();
  drawPicture(drawSteps());
  select(last);
})();

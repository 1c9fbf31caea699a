// From places on the screen to values in the scatter charts and the parallel coordinates.

/** A press that moves less than this many pixels is a click, and not a drag. */
const LEAST_DRAG = 4;

/** The rectangles of a chart's panels on the screen, each with the ranges that its sides stand for. */
export function panelsOf(name, view) {
  const zoom = +view.signal("zoom");
  if (name === "parallel") {
    return [{ ...frameOf(view), xSpan: view.signal("axis_places"), ySpan: [0, 1] }];
  }
  const spans = view.signal("spans");
  return view.signal("panels").map(([x, y]) => ({
    ...frameOf(view, `panel_${x}_${y}_group`),
    ...{ x, y, xSpan: spans[x][zoom], ySpan: spans[y][zoom] },
  }));
}

/** The rectangle of the named group of marks, or else of the whole plotting area. */
function frameOf(view, groupName) {
  const picture = view.container().querySelector("svg, canvas");
  const box = picture.getBoundingClientRect();
  const scale = box.width / (parseFloat(picture.style.width) || picture.getAttribute("width"));
  const whole = { x: 0, y: 0, width: view.width(), height: view.height() };
  const { x, y, width, height } = findGroup(view.scenegraph().root, groupName) ?? whole;
  const [left, top] = view.origin();
  return {
    left: box.left + scale * (view.padding().left + left + x),
    top: box.top + scale * (view.padding().top + top + y),
    width: scale * width,
    height: scale * height,
  };
}

function findGroup(mark, name) {
  if (mark.marktype !== "group") return undefined;
  for (const { x = 0, y = 0, width, height, items } of mark.items) {
    if (name && mark.name === name) return { x, y, width, height };
    for (const inner of items) {
      const found = findGroup(inner, name);
      if (found) return { ...found, x: x + found.x, y: y + found.y };
    }
  }
}

export function panelUnder(panels, { clientX, clientY }) {
  const margin = 6;
  const within = (place, start, length) => between(place, [start - margin, start + length + margin]);
  return panels.find((p) => within(clientX, p.left, p.width) && within(clientY, p.top, p.height));
}

/** The values under the pointer, or at the panel's nearest edge. */
export function valuesAt(panel, { clientX, clientY }) {
  const across = (clientX - panel.left) / panel.width;
  const up = 1 - (clientY - panel.top) / panel.height;
  return [along(panel.xSpan, across), along(panel.ySpan, up)];
}

export function along([start, end], share) {
  return start + Math.min(1, Math.max(0, share)) * (end - start);
}

/** The row of a scatter panel that lies nearest to the pointer, within `reach` pixels. */
export function nearestRow(panel, rows, event, reach) {
  const [x, y] = valuesAt(panel, event);
  const pixels = (difference, [start, end], length) => (difference / (end - start)) * length;
  let nearest = null;
  for (const row of rows) {
    if (row.fate > 2 || row[panel.x] === null || row[panel.y] === null) continue;
    const distance = Math.hypot(
      pixels(row[panel.x] - x, panel.xSpan, panel.width),
      pixels(row[panel.y] - y, panel.ySpan, panel.height),
    );
    if (distance < reach) [nearest, reach] = [row, distance];
  }
  return nearest;
}

/** Calls `onDrag` with each place that a pressed mouse or pen is dragged to, then `onEnd`. */
export function followDrag(press, onDrag, onEnd) {
  const stop = new AbortController();
  const { signal } = stop;
  let dragged = false;
  const move = (event) => {
    const distance = Math.hypot(event.clientX - press.clientX, event.clientY - press.clientY);
    dragged ||= distance >= LEAST_DRAG;
    if (dragged) onDrag(event);
  };
  const end = () => {
    stop.abort();
    onEnd(dragged);
  };
  addEventListener("pointermove", move, { signal });
  addEventListener("pointerup", end, { signal });
  addEventListener("pointercancel", end, { signal });
}

export function between(value, ends) {
  return typeof value === "number" && Math.min(...ends) <= value && value <= Math.max(...ends);
}

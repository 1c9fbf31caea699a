// `odsql watch`: asks the server for changes, and applies them without disturbing the reader.

const pause = (milliseconds) => new Promise((done) => setTimeout(done, milliseconds));

/** Changes `live`, which was made from `before`, only where `after` differs from that. */
function patch(live, before, after) {
  if (before.isEqualNode(after)) return live;
  if (!before.cloneNode().isEqualNode(after.cloneNode())) return after.cloneNode(true);
  const known = new Map();
  keyed(before).forEach(([key, node], place) => known.set(key, [live.childNodes[place], node]));
  const children = keyed(after).map(([key, node]) =>
    known.has(key) ? patch(...known.get(key), node) : node.cloneNode(true),
  );
  const kept = new Set(children);
  for (const child of [...live.childNodes]) if (!kept.has(child)) child.remove();
  children.forEach((child, place) => {
    if (live.childNodes[place] !== child) live.insertBefore(child, live.childNodes[place] ?? null);
  });
  return live;
}

/** A node's children, each with a key that finds it again among those of another version. */
function keyed(parent) {
  const seen = new Map();
  return [...parent.childNodes].map((node) => {
    const kind = [node.nodeName, node.id, node.dataset?.chart, node.className].join("|");
    seen.set(kind, (seen.get(kind) ?? 0) + 1);
    return [`${kind}|${seen.get(kind)}`, node];
  });
}

/** Returns a function that gives a part of the page new HTML. */
function updater(live, sent = live.cloneNode(true)) {
  return (html) => {
    const after = Object.assign(sent.cloneNode(), { innerHTML: html });
    patch(live, sent, after);
    sent = after;
  };
}

/** Keeps asking for `address()`, and hands each answer to `apply`. */
async function follow(address, apply, rest) {
  for (;;) {
    const answer = await fetch(address()).then((reply) => reply.json()).catch(() => null);
    let shown = false;
    try {
      if (answer) await apply(answer);
      shown = answer !== null;
    } catch (error) {
      reportError(error);
    }
    document.getElementById("offline").hidden = shown;
    await pause(shown ? rest : 2000);
    // A page that nobody can see makes no work for the machine that runs the search.
    while (document.hidden) await pause(200);
  }
}

// A control that is replaced between press and release would lose its click.
let pressed = false;
addEventListener("pointerdown", ({ target }) => (pressed = target.matches("input, button, button *")));
for (const type of ["pointerup", "pointercancel", "blur"]) addEventListener(type, () => (pressed = false));

const showProgress = updater(document.getElementById("progress"));
const showReport = updater(document.getElementById("report"), reportAsSent);
let version = reportAsSent.dataset.version;

async function update(answer) {
  if (answer.version === version) return;
  const data = await unpack(answer.data);
  while (pressed) await pause(50);
  await inTurn(() => {
    showReport(answer.body);
    return showAll(data);
  });
  version = answer.version;
}

setInterval(() => {
  for (const { charts } of shownSections()) if (charts.behind.size) inTurn(() => charts.catchUp());
}, 300);
follow(() => "progress", (answer) => showProgress(answer.progress), 500);
follow(() => `contents?after=${version}`, update, 0);

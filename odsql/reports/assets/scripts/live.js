// `odsql watch`: asks the server for changes, and applies them without disturbing the reader.

import { inTurn, reportAsSent, showAll, shownSections, unpack } from "./page.js";

const pause = (milliseconds) => new Promise((done) => setTimeout(done, milliseconds));

/** Changes `live`, which was made from `before`, only where `after` differs from that. */
function patch(live, before, after) {
  if (before.isEqualNode(after)) return live;
  if (!before.cloneNode().isEqualNode(after.cloneNode())) return after.cloneNode(true);
  const known = new Map();
  for (const [place, [key, node]] of keyed(before).entries()) known.set(key, [live.childNodes[place], node]);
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

let connection = new AbortController();

/** Keeps asking for `address()`, and hands each answer to `apply`: null if none came in time. */
async function follow(address, apply, { rest, patience }) {
  for (;;) {
    const { signal } = connection;
    const timer = patience && setTimeout(hangUp, patience);
    const answer = await fetch(address(), { signal }).then((reply) => reply.json()).catch(() => null);
    clearTimeout(timer);
    const applied = await apply(answer).then(() => answer, reportError);
    await pause(applied ? rest : 2000);
    // A page that nobody can see makes no work for the machine that runs the search.
    while (document.hidden) await pause(200);
  }
}

/** Gives up every open request, since one that has stalled might never end. */
function hangUp() {
  connection.abort();
  connection = new AbortController();
}

// A control that is replaced between press and release would lose its click.
let pressed = false;
addEventListener("pointerdown", ({ target }) => (pressed = target.matches("input, button, button *")));
for (const type of ["pointerup", "pointercancel", "blur"]) addEventListener(type, () => (pressed = false));

const showProgress = updater(document.getElementById("progress"));
const showReport = updater(document.getElementById("report"), reportAsSent);
let version = reportAsSent.dataset.version;

async function update(answer) {
  if (!answer || answer.version === version) return;
  const data = await unpack(answer.data);
  while (pressed) await pause(50);
  await inTurn(() => {
    document.title = `${answer.title} · odsql watch`;
    showReport(answer.body);
    return showAll(data);
  });
  version = answer.version;
}

async function updatePanel(answer) {
  document.getElementById("offline").hidden = answer !== null;
  if (answer) showProgress(answer.progress);
}

setInterval(() => {
  for (const { charts } of shownSections()) if (charts.behind.size) inTurn(() => charts.catchUp());
}, 300);
// The address's query holds the token.
follow(() => `progress${location.search}`, updatePanel, { rest: 500, patience: 6000 });
follow(() => `contents${location.search}&after=${version}`, update, { rest: 0 });

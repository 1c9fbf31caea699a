// Unpacks the data, and joins each section's charts to its table.

async function unpack(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length).map((_, place) => binary.charCodeAt(place));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

async function showSection(section, data) {
  const root = section.querySelector(".ranking");
  const charts = new Charts(section, data, (selected) => ranking?.select(selected));
  const ranking = root && new Ranking(root, data, (row) => charts.share("chosen", row));
  root?.querySelector("[name=clear]").addEventListener("click", () => charts.clear());
  await charts.drawAll();
}

const sections = await unpack(document.getElementById("data").textContent);
for (const [place, section] of document.querySelectorAll("section.stage").entries()) {
  await showSection(section, sections[place]);
}
document.body.dataset.ready = "true";

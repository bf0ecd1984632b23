// Puts the page together.

document.body.classList.toggle("alone", window.name.startsWith("alone&"));
const genome = await Genome.load();
const painter = new Painter(genome.style);
const explorer = new Explorer(genome, painter);

/** An action that ends with the large map in view and under the keys. */
const inExplorer = (action) => () => {
  action();
  byId("map").scrollIntoView();
  explorer.canvas.focus({ preventScroll: true });
};

const chromosomes = new Gallery("chromosomes", 24, painter, (scaffold) => {
  const view = viewOf(genome.after, ...genome.after.edges.subarray(scaffold, scaffold + 2));
  return { view, lines: [genome.after.names[scaffold], bases(view.span)], open: inExplorer(() => explorer.show(view)) };
});
const scaffolds = genome.after.names.map((_, scaffold) => scaffold);
const flagged = scaffolds.filter((scaffold) => genome.scaffolds.chromosome[scaffold]);
chromosomes.list(flagged.length ? flagged : scaffolds);

const places = new Gallery("places", 12, painter, (place) => {
  const view = genome.closeUp(place);
  const byJumps = place.kind === "join" && place.figure("jumps");
  const standing = byJumps ? "Made by jumps" : `Confidence ${percent(place.confidence)}`;
  const lines = [place.map.label(place.at), standing, `${bases(view.span)} across`];
  return { view, place, lines, open: inExplorer(() => explorer.select(place)) };
});
const atStake = ({ confidence, shorter }) => (1 - confidence) * shorter;
const lists = {
  doubtful: ["Doubtful joins", [...genome.doubtful].sort((a, b) => atStake(b) - atStake(a))],
  cuts: ["Cuts", genome.cuts],
  joins: ["All joins", genome.joins],
};
function listPlaces(chosen) {
  for (const name in lists) byId(`list-${name}`).setAttribute("aria-pressed", name === chosen);
  places.list(lists[chosen][1]);
}
for (const [name, [title, items]] of Object.entries(lists)) {
  Object.assign(byId(`list-${name}`), { textContent: `${title} (${whole(items.length)})`, onclick: () => listPlaces(name) });
}
listPlaces(Object.keys(lists).find((name) => lists[name][1].length) ?? "joins");

const onMap = (scaffold, position) => genome.after.edges[genome.after.names.indexOf(scaffold)] + Number(position);

/** A doubt's view is widened to the bases at stake. A split is shown off the diagonal, where the two scaffolds' ends meet. */
function open({ scaffold, start, end, doubt }) {
  if (!genome.after.names.includes(scaffold) || !(Number(start) <= Number(end))) return;
  explorer.visit(genome.after, onMap(scaffold, start) - 1, onMap(scaffold, end));
  if (!doubt) return;
  const { other_scaffold: other, other_position: position, bases: stake, text } = JSON.parse(doubt);
  const y = other ? onMap(other, position) - 1 : explorer.view.y;
  const x = other ? onMap(scaffold, start) - 1 : explorer.view.x;
  const view = { map: genome.after, x, y, span: Math.max(explorer.view.span, 2 * stake) };
  if (other) explorer.mark({ map: view.map, x, y }, view, text);
  else if (explorer.place) explorer.show(view);
  else explorer.mark(explorer.point, view, text);
}

const links = [...document.querySelectorAll("[data-scaffold]")];
for (const button of links) button.onclick = inExplorer(() => open(button.dataset));
followAddress(explorer, (place) => {
  const same = ({ dataset }) => ["scaffold", "start", "end"].every((name) => dataset[name] === place[name]);
  open(links.find(same)?.dataset ?? { ...place, doubt: null });
});

function drawSmallMaps() {
  for (const map of [genome.before, genome.after]) painter.draw(byId(`overview-${map.name}`).firstChild, viewOf(map, 0, map.length));
  for (const gallery of [chromosomes, places]) gallery.redraw();
}

// A frame may be hidden at first, and small maps are drawn at the size that they have.
let drawnWidth = 0;
new ResizeObserver(() => {
  if (drawnWidth === document.body.clientWidth) return;
  drawnWidth = document.body.clientWidth;
  drawSmallMaps();
}).observe(document.body);
DARK.onchange = () => {
  painter.takeColours();
  explorer.redraw();
  drawSmallMaps();
};
byId("loading").hidden = true;

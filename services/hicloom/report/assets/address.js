// What the large map shows, as the text of an address, so that Back, a reload and a bookmark return to it.
// A frame has no address of its own: it is told its view by its name, and posts each change to the page around it.

const FRAMED = /^(alone|framed)&/.test(window.name);

function viewText({ view: { map, x, y, span }, place, point }) {
  const fields = { map: map.name, x, y, span };
  if (place) fields[place.kind] = place.at;
  else if (point?.map === map) fields.point = [point.x, point.y].map(Math.round).join("_");
  if (Number(byId("contrast").value)) fields.contrast = byId("contrast").value;
  return String(new URLSearchParams(fields));
}

function restoreView(explorer, fields) {
  const { before, after, joins, cuts } = explorer.genome;
  const [x, y, span] = ["x", "y", "span"].map((name) => Number(fields.get(name) ?? NaN));
  if (![x, y, span].every(Number.isFinite)) return;
  const view = { map: fields.get("map") === before.name ? before : after, x, y, span };
  const place = [...joins, ...cuts].find(({ kind, at }) => fields.get(kind) === String(at));
  const point = fields.get("point")?.split("_").map(Number);
  byId("contrast").value = fields.get("contrast") ?? 0;
  if (place) explorer.select(place, view);
  else explorer.mark(point && { map: view.map, x: point[0], y: point[1] }, view);
}

/** `open` shows {scaffold, start, end}, which is how a link from outside names a place. */
function followAddress(explorer, open) {
  const read = (text) => {
    const fields = new URLSearchParams(text);
    if (fields.has("scaffold")) open(Object.fromEntries(fields));
    else restoreView(explorer, fields);
  };
  if (FRAMED) {
    read(window.name);
    explorer.onChange = () => parent.postMessage({ view: viewText(explorer) }, "*");
    return;
  }
  const readHash = () => {
    if (!location.hash.startsWith("#map?")) return;
    read(location.hash.slice("#map?".length));
    byId("map").scrollIntoView();
  };
  readHash();
  addEventListener("hashchange", readHash);
  let timer;
  const keep = () => timer && (history.replaceState(null, "", `#map?${viewText(explorer)}`), (timer = clearTimeout(timer)));
  explorer.onChange = () => (timer ??= setTimeout(keep, 350)); // Safari allows 100 changes in 30 seconds
  addEventListener("click", ({ target }) => target.closest("a") && keep(), true);
}

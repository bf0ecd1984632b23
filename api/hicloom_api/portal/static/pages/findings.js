// The overview's lists: doubtful places, a curator's edits, and other methods. Each place is a link to the map.

import { reach } from "../api.js";
import { el } from "../dom.js";
import { bases, count, errorChance, percent, plural, words } from "../format.js";
import { card, table } from "../widgets.js";
import { mapAddress } from "./map.js";

const IN_THE_OPEN = 8; // points of a list; the rest are folded
const UNJUDGED = "The joins and cuts have no confidences, so judge them on the map.";
const RANKED = "In order of the chance of an error times the bases that it would misplace.";
const SUPPORT = ["contradicted", "undecided", "supported"];
const TONES = { supported: "good", contradicted: "bad" };

/** A function that makes a link to a place, or plain text for a job that was stopped before its report. */
export const linker =
  (job, artifacts) =>
  (text, scaffold, start, end = start) =>
    artifacts.has("report.html") ? el("a", { href: mapAddress(job, { scaffold, start, end }) }, text) : text;

function points(items, open = IN_THE_OPEN) {
  const list = (some, start) =>
    el(
      "ol.points",
      { start },
      some.map((item) => el("li", item)),
    );
  const rest = items.slice(open);
  return [
    list(items.slice(0, open)),
    rest.length > 0 && el("details", el("summary", `${count(rest.length)} more`), list(rest, open + 1)),
  ];
}

/** `review` goes by the bases at stake, so the least sure join may be far down it, or not on it at all. */
export function placesCard({ review, log_likelihood: judged }, weakest, link) {
  // A summary of release 0.1.0 has neither `bases` nor `other_scaffold`.
  const doubt = (place) => {
    const other = place.other_scaffold ? ` and ${place.other_scaffold}:${count(place.other_position)}` : "";
    const where = link(`${place.scaffold}:${count(place.start)}${other}`, place.scaffold, place.start, place.end);
    const stake = place.bases ? ` · ${bases(place.bases)} at stake` : "";
    return [place.text, el("small", where, ` · ${errorChance(place.confidence)}${stake}`)];
  };
  const listed = review.length
    ? [el("p.quiet", RANKED), points(review.map(doubt))]
    : el("p.quiet", judged == null ? UNJUDGED : "No join or cut is in doubt.");
  return card("What to look at", weakest && el("p", el("strong", "The least sure join. "), doubt(weakest)), listed);
}

/** From joins.tsv, as a place of `review`; nothing if no join has a confidence. */
export async function leastSureJoin(artifacts, signal) {
  if (!artifacts.has("joins.tsv")) return null;
  const [heading, ...lines] = (await (await reach(artifacts.get("joins.tsv").url, { signal })).text()).split("\n");
  const columns = heading.split("\t");
  const figure = (cells, name) => Number(cells[columns.indexOf(name)]);
  const text = (cells, name) => cells[columns.indexOf(name)].replace(/^'(?=[=+\-@"])/, "");
  const [least] = lines
    .map((line) => line.split("\t"))
    .filter((cells) => figure(cells, "confidence") >= 0)
    .sort((a, b) => figure(a, "confidence") - figure(b, "confidence") || figure(a, "log_odds") - figure(b, "log_odds"));
  return (
    least && {
      text: `Between ${text(least, "left_contig")} and ${text(least, "right_contig")}.`,
      scaffold: text(least, "scaffold"),
      start: figure(least, "position"),
      confidence: figure(least, "confidence"),
    }
  );
}

/** No edit that the contacts contradict is folded away. */
export function editsCard(edits, link) {
  if (!edits.length) return card("Your edits", el("p.quiet", "The file changes nothing."));
  const groups = SUPPORT.map((support) => edits.filter((edit) => edit.support === support));
  const tally = groups.map((group, n) => `${count(group.length)} ${SUPPORT[n]}`).join(", ");
  const point = ({ support, text, scaffold, position }) => [
    `${text} `,
    el(`span.badge.${TONES[support] ?? "idle"}`, words(support)),
    el("small", link(`${scaffold}:${count(position)}`, scaffold, position)),
  ];
  return card(
    "Your edits",
    el("p.quiet", `${plural(edits.length, "edit")}, in this order: ${tally}.`),
    points(groups.flat().map(point), Math.max(IN_THE_OPEN, groups[0].length)),
  );
}

const METHOD_COLUMNS = [
  ["Method", ({ name, own }) => [name, own && el("small", "This job's result")]],
  ["Log-likelihood", ({ log_likelihood: score }) => count(score && Math.round(score)), "number"],
  ["Chromosomes", ({ chromosomes }) => count(chromosomes), "number"],
  ["In chromosomes", ({ in_chromosomes: share }) => percent(share), "number"],
  ["N50", ({ n50 }) => bases(n50), "number"],
  ["Cuts", ({ cuts }) => count(cuts), "number"],
  ["Joins", ({ joins }) => count(joins), "number"],
  ["Contradicted by another", ({ contradicted }) => count(contradicted), "number"],
];

export function comparisonCard({ result, likeliest, methods }) {
  const rows = Object.entries(methods).map(([name, figures]) => ({ ...figures, name, own: name === result }));
  const verdict = likeliest && el("p", "The contacts are likeliest under the layout of ", el("strong", likeliest), ".");
  const more = el(
    "small",
    "Log-likelihoods are over the draft's. comparison/joins.tsv has each method's stance on each join.",
  );
  return card("Comparison of methods", verdict, table(METHOD_COLUMNS, rows), more);
}

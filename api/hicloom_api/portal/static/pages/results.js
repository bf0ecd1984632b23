// What a finished job found.

import { ApiError, reach } from "../api.js";
import { el } from "../dom.js";
import { bases, count, percent, words } from "../format.js";
import { alertBox, card, tiles } from "../widgets.js";
import { downloadLink } from "./artifacts.js";
import { jobFacts } from "./stages.js";

const MOST_POINTS = 8; // the report has them all
const UNJUDGED = "The joins and cuts have no confidences, so judge them on the map.";
const SUPPORT = { supported: "good", contradicted: "bad" };

export const overviewTab = drawnFrom("summary.json", overview);

/** A tab that `draw` makes from a result in JSON. */
export function drawnFrom(name, draw) {
  return async (job, artifacts, { signal }) => {
    try {
      return draw(job, artifacts, await (await reach(artifacts.get(name).url, { signal })).json());
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      return el("p.notice.bad", `${name} could not be read. ${error.message}`); // the other tabs may still work
    }
  };
}

export function notesCard(notes) {
  const items = notes.map((note) => el("li", note));
  return notes.length > 0 && card("Notes", el("ul.points", items));
}

export const downloadButton = (job, artifact, label, notice) =>
  Object.assign(downloadLink(job, artifact, label, notice), { className: "button" });

function overview(job, artifacts, summary) {
  const { chromosomes, earth_biogenome: standard, before, after, review, notes } = summary;
  const verdict = `${standard.met ? "Meets" : "Is below"} the Earth BioGenome bar`;
  const caveat = standard.rests_on_doubtful ? ", but only with doubtful chromosomes" : "";
  const figures = tiles([
    ["Chromosomes", count(chromosomes.count), `${bases(chromosomes.bases)} in all`],
    ["In chromosomes", percent(chromosomes.share), verdict + caveat],
    ["Scaffold N50", bases(after.n50), `${bases(before.n50)} in the draft`],
    ["Joins", count(summary.joins), `from ${count(before.sequences)} sequences`],
    ["Cuts", count(summary.cuts), "in the draft"],
  ]);
  const edit = ({ support, text }) => [text, " ", el(`span.badge.${SUPPORT[support] ?? "idle"}`, words(support))];
  const edits = summary.details.curation?.edits;
  const aside = [
    edits && card("Your edits", points(edits.map(edit), "The file changes nothing.")),
    card(
      "What to look at",
      points(review.map(doubt), summary.log_likelihood == null ? UNJUDGED : "No join or cut is in doubt."),
    ),
    notesCard(notes),
    card("Job", jobFacts(job)),
  ];
  return [figures, el("div.columns", picture(job, artifacts), el("div.stack", aside))];
}

/** A summary of release 0.1.0 has neither `bases` nor `other_scaffold`. */
function doubt(place) {
  const other = place.other_scaffold ? ` and ${place.other_scaffold}:${count(place.other_position)}` : "";
  const stake = place.bases ? ` · ${bases(place.bases)} at stake` : "";
  const where = `${place.scaffold}:${count(place.start)}${other}`;
  return [place.text, el("small", `${where} · confidence ${percent(place.confidence)}${stake}`)];
}

function points(items, none) {
  if (!items.length) return el("p.quiet", none);
  const more = items.length > MOST_POINTS && el("p.quiet", "The report lists more.");
  return [
    el(
      "ul.points",
      items.slice(0, MOST_POINTS).map((item) => el("li", item)),
    ),
    more,
  ];
}

function picture(job, artifacts) {
  const [heatmap, notice] = [artifacts.get("heatmap.png"), alertBox()];
  const download = (name, label) => downloadButton(job, artifacts.get(name), label, notice);
  const buttons = el(
    "div.row",
    artifacts.has("report.html") && el("a.button.primary", { href: `#/jobs/${job.id}/map` }, "Explore the map"),
    download("scaffolds.fa.gz", "Download FASTA"),
    download("scaffolds.agp", "Download AGP"),
  );
  const image =
    heatmap &&
    el("img.heatmap", { src: heatmap.url, alt: "Hi-C contacts of the scaffolds, with a box around each chromosome" });
  return card("Result", buttons, notice, image);
}

/** The report may run its own scripts, but has no origin: it can read neither the token nor this page. */
export function mapTab(job, artifacts) {
  return el("iframe", {
    src: `${artifacts.get("report.html").url}#map`,
    sandbox: "allow-scripts",
    title: "Report and contact map",
  });
}

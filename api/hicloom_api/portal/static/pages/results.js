// What a finished job found.

import { ApiError, reach } from "../api.js";
import { el } from "../dom.js";
import { bases, count, percent } from "../format.js";
import { alertBox, card, table, tiles } from "../widgets.js";
import { downloadLink } from "./artifacts.js";
import { comparisonCard, editsCard, leastSureJoin, linker, placesCard } from "./findings.js";
import { jobFacts } from "./stages.js";

const COMPARISON = "comparison/comparison.json";

const readJson = async (artifacts, name, signal) => (await reach(artifacts.get(name).url, { signal })).json();

export const overviewTab = drawnFrom("summary.json", overview);

/** A tab that `draw` makes from a result in JSON. */
export function drawnFrom(name, draw) {
  return async (job, artifacts, { signal }) => {
    try {
      return await draw(job, artifacts, await readJson(artifacts, name, signal), signal);
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      return el("p.notice.bad", `The results could not be read. ${error.message}`); // the other tabs may still work
    }
  };
}

export function notesCard(notes) {
  const items = notes.map((note) => el("li", note));
  return notes.length > 0 && card("Notes", el("ul.points", items));
}

export const downloadButton = (job, artifact, label, notice) =>
  Object.assign(downloadLink(job, artifact, label, notice), { className: "button" });

async function overview(job, artifacts, summary, signal) {
  const { chromosomes, earth_biogenome: standard, before, after, notes, haplotypes = [] } = summary;
  const counts = haplotypes.map((haplotype) => count(haplotype.chromosomes.count));
  const each = new Set(counts).size === 1;
  const verdict = `${standard.met ? "Meets" : "Is below"} the Earth BioGenome bar`;
  const caveat = standard.rests_on_doubtful ? ", but only with doubtful chromosomes" : "";
  const figures = tiles([
    counts.length > 0
      ? ["Chromosomes", each ? counts[0] : counts.join(" + "), `in ${each ? "each of " : ""}${counts.length} haplotypes`]
      : ["Chromosomes", count(chromosomes.count), `${bases(chromosomes.bases)} in all`],
    ["In chromosomes", percent(chromosomes.share), verdict + caveat],
    ["Scaffold N50", bases(after.n50), `${bases(before.n50)} in the draft`],
    ["Joins", count(summary.joins), `from ${count(before.sequences)} sequences`],
    ["Cuts", count(summary.cuts), "in the draft"],
  ]);
  const [link, edits] = [linker(job, artifacts), summary.details.curation?.edits];
  const [weakest, comparison] = await Promise.all([
    leastSureJoin(artifacts, signal),
    artifacts.has(COMPARISON) && readJson(artifacts, COMPARISON, signal),
  ]);
  const aside = [
    edits && editsCard(edits, link),
    placesCard(summary, weakest, link),
    notesCard(notes),
    card("Job", jobFacts(job)),
  ];
  return [
    figures,
    counts.length > 0 && haplotypesCard(job, artifacts, haplotypes),
    comparison && comparisonCard(comparison),
    el("div.columns", picture(job, artifacts), el("div.stack", aside)),
  ];
}

function haplotypesCard(job, artifacts, haplotypes) {
  const notice = alertBox();
  const columns = [
    ["Haplotype", ({ name }) => name],
    ["Chromosomes", ({ chromosomes }) => count(chromosomes.count), "number"],
    ["In chromosomes", ({ chromosomes }) => percent(chromosomes.share), "number"],
    ["Length", ({ length }) => bases(length), "number"],
    ["Scaffold N50", ({ n50 }) => bases(n50), "number"],
    ["FASTA", ({ fasta }) => downloadLink(job, artifacts.get(fasta), fasta, notice)],
  ];
  return card("Haplotypes", notice, table(columns, haplotypes));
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

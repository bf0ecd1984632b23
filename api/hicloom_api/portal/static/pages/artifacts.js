// A job's result files.

import { absolute, all, path } from "../api.js";
import { el } from "../dom.js";
import { bytes } from "../format.js";
import { alertBox, card, table } from "../widgets.js";

const FRESH = 30_000; // milliseconds for which a signed link is trusted not to have expired
const PURPOSES = {
  "scaffolds.fa.gz": "The chromosomes, then the rest of the sequence",
  "scaffolds.agp": "Where each contig went",
  "joins.tsv": "Every join, with its evidence",
  "breaks.tsv": "Every cut, with its evidence",
  "phase.tsv": "Each contig's haplotype, with its confidence",
  "shared.tsv": "Stretches that several haplotypes share",
  "homology.tsv": "Stretches of the draft that are copies of each other",
  "summary.json": "Statistics, parameters and versions",
  "report.html": "The whole report, to read offline",
  "heatmap.png": "The final contact map",
  "scaffolds.mcool": "The map for HiGlass and cooler",
  "scaffolds.hic": "The map for Juicebox",
  "scaffolds.chain.gz": "To lift annotations over from the draft",
  "scaffolds.tpf": "Where each contig went, as a TPF",
  "draft.fa.gz": "The scaffolds that the short reads give",
  "contigs.fa.gz": "Their contigs, which the AGP files and the contacts refer to",
  "draft.agp": "Where each contig lies in those scaffolds",
  "gaps.tsv": "Each of their gaps, with its size and deviation",
  "ambiguities.tsv": "Where the reads allow another sequence",
  "assembly.json": "Statistics, parameters and versions of the assembly",
  "assembly.gfa.gz": "The assembly graph, for Bandage",
  "spectrum.png": "The k-mer spectrum of the fragments",
  "curation/scaffolds.hic": "The map for Juicebox Assembly Tools",
  "curation/scaffolds.assembly": "The layout to edit there",
  "curation/scaffolds.pretext": "The map for PretextView, with its tracks",
  "curation/scaffolds.tpf": "Its scaffolds, for pretext-to-asm",
  "curation/scaffolds.pairs.gz": "The contacts for PretextMap",
  "curation/edits.tsv": "Each edit, and whether the contacts support it",
  "editor/tiles.bin": "With the other files here, what the editor reads",
};

/** By name, with the files that matter most first. */
export async function artifactsOf(job, signal) {
  const items = job.state === "COMPLETE" ? await all(path`jobs/${job.id}/artifacts`, { signal }) : [];
  const rank = ({ name }) => [...Object.keys(PURPOSES), name].indexOf(name);
  items.sort((a, b) => rank(a) - rank(b) || a.name.localeCompare(b.name));
  return new Map(items.map((item) => [item.name, { ...item, url: absolute(item.url), signed: Date.now() }]));
}

/** A page may stay open for longer than its links last, so an old link is signed anew when it is followed. */
export function downloadLink(job, artifact, label, notice) {
  const name = artifact.name.split("/").pop();
  const shown = /\.(html|png)$/.test(name); // from S3 these open, in place of being saved
  const link = el("a", { href: artifact.url, download: name, target: shown && "_blank" }, label);
  link.onclick = async (event) => {
    if (Date.now() - artifact.signed < FRESH) return;
    event.preventDefault();
    try {
      artifact = (await artifactsOf(job)).get(artifact.name);
      link.href = artifact.url;
      link.click();
    } catch (error) {
      notice.textContent = error.message;
    }
  };
  return link;
}

export const folderOf = ({ name }) => name.slice(0, name.indexOf("/") + 1);

export function fileTable(job, artifacts) {
  const notice = alertBox();
  const named = (artifact) => [
    downloadLink(job, artifact, artifact.name.slice(folderOf(artifact).length), notice),
    el("small", PURPOSES[artifact.name]),
  ];
  return [
    notice,
    table(
      [
        ["File", named],
        ["Size", ({ size }) => bytes(size), "number"],
      ],
      artifacts,
    ),
  ];
}

export function filesTab(job, artifacts) {
  const listed = [...artifacts.values()];
  const folder = (name) =>
    card(
      name || "Results",
      fileTable(
        job,
        listed.filter((artifact) => folderOf(artifact) === name),
      ),
    );
  const [top, ...others] = [...new Set(listed.map(folderOf))].sort().map(folder);
  const whole = el(
    "p.quiet",
    "To fetch them all, with their checksums verified: ",
    el("code", `hicloom download ${job.id} -o OUT`),
  );
  return [whole, el("div.columns", top, el("div.stack", others))];
}

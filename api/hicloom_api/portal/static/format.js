const NONE = "–";
const ACRONYMS = /\b(agp|bed|dna|mapq)\b/g;

function scaled(value, units) {
  if (value == null) return NONE;
  let step = 0;
  while (value >= 999.5 && step < units.length - 1) [value, step] = [value / 1000, step + 1];
  return `${step ? value.toPrecision(3) : value}\u00a0${units[step]}`;
}

export const bytes = (value) => scaled(value, ["B", "kB", "MB", "GB", "TB"]);
export const bases = (value) => scaled(value, ["bp", "kb", "Mb", "Gb"]);
export const count = (value) => (value == null ? NONE : value.toLocaleString("en"));
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

/** Rounded down, as in the report, so that nothing short of all reads as 100%. */
export const percent = (share) => (share == null ? NONE : `${Math.floor(1000 * share + 1e-6) / 10}%`);

/** A confidence is the chance that all is right, which beside "may be wrong" would read as its opposite. */
export function errorChance(confidence) {
  const chance = confidence < 0.001 ? "over 99.9%" : confidence > 0.999 ? "under 0.1%" : percent(1 - confidence);
  return `${chance} chance of an error`;
}

export function duration(seconds) {
  if (seconds == null) return NONE;
  if (seconds < 10) return `${seconds.toFixed(1)}\u00a0s`;
  const whole = Math.round(seconds);
  if (whole < 120) return `${whole}\u00a0s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 120 ? `${minutes}\u00a0min` : `${(seconds / 3600).toFixed(1)}\u00a0h`;
}

export function moment(text) {
  return text ? new Date(text).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" }) : NONE;
}

/** `min_mapq` as "Min MAPQ". */
export function words(name) {
  const text = name
    .replaceAll("_", " ")
    .toLowerCase()
    .replace(ACRONYMS, (word) => word.toUpperCase());
  return text.charAt(0).toUpperCase() + text.slice(1);
}

// The report in a frame. It may run its own scripts, but has no origin: it can read neither the token nor this page.
// It is told what to show by the frame's name, and posts each new view, which is kept in the address.

import { el } from "../dom.js";

const LEAST_PAUSE = 350; // milliseconds between changes of the address; Safari allows 100 in 30 seconds

/** The address of a place on the map: {scaffold, start, end}. */
export const mapAddress = (job, place) => `#/jobs/${job.id}/map?${new URLSearchParams(place)}`;

export const mapTab = (job, artifacts, visit) => framed(artifacts, visit, true);
export const reportTab = (job, artifacts, visit) => framed(artifacts, visit, false);

function framed(artifacts, { signal, query }, alone) {
  const frame = el("iframe", {
    src: artifacts.get("report.html").url + (alone ? "#map" : ""),
    name: `${alone ? "alone&" : "framed&"}${query}`,
    sandbox: "allow-scripts",
    allow: "fullscreen *",
    title: alone ? "Contact map" : "Report",
  });
  const [route] = location.hash.split("?");
  let view, timer;
  function keep() {
    timer = null;
    if (view == null || signal.aborted || location.hash.split("?")[0] !== route) return;
    history.replaceState(null, "", `${route}?${new URLSearchParams(view)}`);
    [view, timer] = [null, setTimeout(keep, LEAST_PAUSE)];
  }
  const onMessage = ({ source, data }) => {
    if (source !== frame.contentWindow || typeof data?.view !== "string") return;
    view = data.view;
    if (!timer) keep();
  };
  addEventListener("message", onMessage, { signal });
  addEventListener("click", keep, { signal, capture: true }); // a link may leave before the pause is over
  return frame;
}

// The page of `hicloom view`: the editor alone, on the one result that the server has.

import { get } from "./api.js";
import { el } from "./dom.js";
import { editorPage } from "./editor/page.js";
import { start } from "./router.js";

function finished({ folder }) {
  const where = el(
    "p",
    "The new results are being written to ",
    el("code", folder),
    ". The terminal shows the progress.",
  );
  start([[/^/, () => el("div.card.narrow", el("h1", "Finished"), where)]]);
}

async function page(visit) {
  const { route, title } = await get("view");
  return editorPage(visit, route, { title, finished });
}

start([[/^/, page]]);

import { get, session } from "./api.js";
import { el, fill } from "./dom.js";
import { batchPage, batchesPage } from "./pages/batches.js";
import { jobEditorPage } from "./pages/editor.js";
import { jobPage } from "./pages/job.js";
import { jobsPage } from "./pages/jobs.js";
import { newJobPage } from "./pages/new-job.js";
import { signInPage } from "./pages/sign-in.js";
import { start } from "./router.js";
import { reloadUnasked, unsaved, waitingPage } from "./submissions.js";
import { confirmed } from "./widgets.js";

const ROUTES = [
  [/^\/(?:jobs)?$/, jobsPage],
  [/^\/jobs\/([\w-]+)(?:\/(assembly|map|report|files|curate|stages))?$/, jobPage],
  [/^\/jobs\/([\w-]+)\/editor$/, jobEditorPage],
  [/^\/batches$/, batchesPage],
  [/^\/batches\/([\w-]+)$/, batchPage],
  [/^\/new$/, newJobPage],
  [/^\/waiting\/[\w-]+$/, waitingPage],
];
const [sections, corner, tray] = ["sections", "account", "waiting"].map((id) => document.getElementById(id));
let known; // the account whose forms and uploads this page holds

/** Loading the page anew drops every trace of the account, unsent forms included. */
function leave() {
  reloadUnasked();
  session.end();
}

async function signOut() {
  const question = "Signing out stops your uploads, and what waits for them will not start.";
  if (!unsaved() || (await confirmed(question, "Sign out anyway"))) leave();
}

/** What has yet to be sent is kept, in case the same account signs in again. */
function expire() {
  if (!unsaved()) return leave();
  session.onExpired = () => {};
  sections.hidden = tray.hidden = true;
  fill(corner);
  start([[/^/, enter]]);
}

/** Until the server has said who is asking, every address leads here. A server without tokens asks for none. */
async function enter() {
  try {
    welcome(await get("account"), session.token);
  } catch (error) {
    if (error.status !== 401) throw error;
    session.end();
    return signInPage(welcome);
  }
}

function welcome(account, token) {
  const another = (known ??= account.name) !== account.name;
  if (another) leave();
  if (token) session.begin(token);
  if (another) return;
  session.onExpired = expire;
  sections.hidden = tray.hidden = false;
  fill(corner, token && [account.name, el("button.small", { onclick: signOut }, "Sign out")]);
  start(ROUTES);
}

document.getElementById("skip").onclick = () => document.querySelector("main").focus();
start([[/^/, enter]]);

import { ApiError, get } from "../api.js";
import { el } from "../dom.js";
import { field, form } from "../widgets.js";

export const earlierJobs = () =>
  el(
    "p.quiet",
    "Jobs from before this server had tokens are in the account ",
    el("code", "local"),
    ". To see them, sign in with a token from ",
    el("code", "hicloom token create local"),
    ".",
  );

export function signInPage(welcome) {
  const input = el("input", { type: "password", required: true, autofocus: true, autocomplete: "current-password" });
  const refused = new ApiError(401, "This token is not known, or was revoked.");
  const signIn = async () => {
    const token = input.value.trim();
    if (!/^[!-~]+$/.test(token)) throw refused;
    const account = await get("account", { token }).catch((error) =>
      Promise.reject(error.status === 401 ? refused : error),
    );
    welcome(account, token);
  };
  return el(
    "div.card.narrow",
    el("h1", "Sign in"),
    el("p", "Ask whoever runs this server for a token. They make one with ", el("code", "hicloom token create"), "."),
    form("Sign in", signIn, field("API token", input, "It is kept until you close this tab.")),
    earlierJobs(),
  );
}

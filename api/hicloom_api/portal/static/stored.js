// Choosing files that the server has already.

import { get } from "./api.js";
import { lines } from "./controls.js";
import { el, fill } from "./dom.js";
import { smallButton } from "./entries.js";
import { bytes, moment } from "./format.js";
import { alertBox, ask, field } from "./widgets.js";

const SHOWN = 25;

/** Resolves to the chosen files, as `entry` takes them. `offered` stand before the account's uploads. */
export async function storedFiles(label, many, offered = []) {
  const chosen = await ask(`${label}: a file on the server`, (answer) => {
    const [list, remark, notice] = [el("ul.files.bounded"), el("small"), alertBox()];
    const row = (file, about) =>
      el(
        "li",
        el("div", file.name, el("small", `${bytes(file.size)}, ${about}`)),
        smallButton("Use", file.name, () => answer([file])),
      );
    const uploaded = ({ id, name, size, created_at: when }) =>
      row({ name, size, reference: id, remark: "on the server" }, `uploaded ${moment(when)}`);
    let asking;
    async function find() {
      asking?.abort();
      const { signal } = (asking = new AbortController());
      const query = { search: search.value.trim(), state: "COMPLETE", page_size: SHOWN };
      try {
        const { items, next_page_token: more } = await get("uploads", { query, signal });
        const kept = ({ id }) => offered.find(({ upload_id: upload }) => upload === id);
        const files = query.search
          ? items.map((item) => kept(item) ?? item)
          : [...offered, ...items.filter((item) => !kept(item))];
        fill(
          list,
          files.map((file) => (file.reference ? row(file, file.remark) : uploaded(file))),
        );
        remark.textContent = more ? `These are the newest ${SHOWN}. Search for others.` : items.length ? "" : "None.";
        notice.textContent = "";
      } catch (error) {
        if (!signal.aborted) notice.textContent = error.message;
      }
    }
    const search = el("input", { type: "search", maxlength: 255, oninput: find });
    const places = el("textarea", { rows: many ? 2 : 1, spellcheck: "false" });
    const inPlace = (reference) => ({ name: reference, reference, remark: "read in place" });
    find();
    return [
      field("Search your uploads", search),
      notice,
      el("div", list, remark),
      field("Or read in place", places, "One s3:// URL or absolute path a line, where the operator allows it."),
      el(
        "div.row",
        el("button", { onclick: () => answer() }, "Go back"),
        el("button", { onclick: () => answer(lines(places).map(inPlace)) }, "Use in place"),
      ),
    ];
  });
  return chosen ?? [];
}

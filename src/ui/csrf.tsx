/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { raw } from "hono/html";
import { type Context, CSRF_FIELD, CSRF_HEADER, csrfToken, type Markup } from "../hono/mod.ts";
import { invalid, show } from "../support/mod.ts";
import { ONCE_FIELD } from "./forms/once.ts";

/**
 * A library whose requests get the token. For another, give trusted JavaScript that hooks into it;
 * there, `headers(method, url)` returns the headers to add.
 * @internal
 */
export type CsrfLibrary = "fetch" | "jquery" | "htmx" | { readonly script: string };

/** Props of {@linkcode CsrfScript}. */
export interface CsrfScriptProps {
  /** The request. */
  readonly c: Context;
  /** Default: fetch, jQuery and htmx. jQuery must be loaded before this script. */
  readonly libraries?: readonly CsrfLibrary[] | undefined;
  /** The CSP nonce. Default: that of Hono's `secureHeaders`. */
  readonly nonce?: string | undefined;
}

const HEADERS = `
const token = document.currentScript.dataset.token;
const headers = (method, url) =>
  !/^(GET|HEAD|OPTIONS)$/i.test(method) && new URL(url, document.baseURI).origin === location.origin
    ? { "${CSRF_HEADER}": token }
    : {};`;

/** Holds back a second click. Only for a while, since a form may lead to a download or be stopped. */
const SEND_ONCE = `
let last = {};
window.addEventListener("submit", (event) => {
  if (event.defaultPrevented || !event.target.elements.${ONCE_FIELD}) return;
  const content = JSON.stringify([...new FormData(event.target, event.submitter)]);
  if (content === last.content && Date.now() - last.at < 5000) event.preventDefault();
  else last = { content, at: Date.now() };
});`;

const ADAPTERS: Readonly<Record<string, string>> = {
  fetch: `
const send = window.fetch;
window.fetch = async (input, init) => {
  const request = new Request(input, init);
  for (const header of Object.entries(headers(request.method, request.url))) request.headers.set(...header);
  return await send(request);
};`,
  jquery: `
window.jQuery?.ajaxPrefilter((options, _, request) => {
  for (const header of Object.entries(headers(options.type, options.url))) request.setRequestHeader(...header);
});`,
  htmx: `
document.addEventListener("htmx:configRequest", ({ detail }) => {
  Object.assign(detail.headers, headers(detail.verb, detail.path));
});`,
};

/** The hidden field that carries the CSRF token in a form. */
export async function CsrfField({ c }: { readonly c: Context }): Promise<Awaited<Markup>> {
  return <input type="hidden" name={CSRF_FIELD} value={await csrfToken(c)} />;
}

/**
 * A script that adds the CSRF token to a page's unsafe requests, but only to its own origin. It also
 * keeps a double click from sending a `Form` twice.
 */
export async function CsrfScript(
  { c, libraries = ["fetch", "jquery", "htmx"], nonce = c.get("secureHeadersNonce") }:
    CsrfScriptProps,
): Promise<Awaited<Markup>> {
  const adapters = libraries.map((library) => {
    const script = typeof library === "string" ? ADAPTERS[library] : library.script;
    if (typeof script === "string" && !/<\/script|<!--/i.test(script)) return `{${script}\n}`;
    throw invalid(
      `Invalid library ${show(library)}: expected fetch, jquery, htmx or { script } without HTML`,
    );
  });
  const source = raw(`{${HEADERS}\n{${SEND_ONCE}\n}\n${adapters.join("\n")}}`);
  return <script nonce={nonce} data-token={await csrfToken(c)}>{source}</script>;
}

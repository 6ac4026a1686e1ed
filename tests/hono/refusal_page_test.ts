import { assertEquals, assertMatch } from "@std/assert";
import { Hono } from "hono";
import { createAuthz, createGuard, definePolicy, resource } from "@postern/authz";

const authz = createAuthz({ policy: definePolicy({ resources: { project: resource() } }) });

function appWith(options = {}) {
  const guard = createGuard({ authz, user: () => ({ id: "visitor" }), ...options });
  return new Hono().use(guard.middleware)
    .get("/", guard.require("project.view"), (c) => c.text("Secret"))
    .post("/", guard.signedIn(), (c) => c.var.access.assert("project.add"));
}

async function answer(app, method, accept = "text/html") {
  const response = await app.request("/", { method, headers: { accept } });
  return `${response.status} ${response.headers.get("content-type")} ${await response.text()}`;
}

Deno.test("a browser is refused with a page in plain words, also by a handler", async () => {
  const app = appWith();
  assertMatch(await answer(app, "GET"), /^403 text\/html.*permission to see this page.*href="\/"/s);
  assertMatch(await answer(app, "POST"), /^403 text\/html.*permission to do this/s);
  assertMatch(await answer(app, "POST", "*/*"), /^403 application\/json.*"project.add"/);
});

Deno.test("onDenied shows a handler's refusal too, unless onError has made a page", async () => {
  const onDenied = (c, { permission }) => c.html(`No ${permission}`, 403);
  assertEquals(
    await answer(appWith({ onDenied }), "POST"),
    "403 text/html; charset=UTF-8 No project.add",
  );
  const own = appWith({ onDenied }).onError((_, c) => c.html("Ours", 403));
  assertMatch(await answer(own, "POST"), /Ours$/);
  const inJson = appWith({ onDenied }).onError((_, c) => c.json({ code: "ours" }, 403));
  assertMatch(await answer(inJson, "POST"), /{"code":"ours"}$/);
});

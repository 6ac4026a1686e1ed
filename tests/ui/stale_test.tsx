import { assertEquals, assertStringIncludes } from "@std/assert";
import { Hono } from "hono";
import * as v from "valibot";
import {
  createAuthz,
  createGuard,
  defineForm,
  definePolicy,
  Form,
  FormFields,
  resource,
} from "@postern/authz";
import { urlencoded } from "../support/forms.ts";

const policy = definePolicy({
  resources: { project: resource().actions("audit").restrict({ budget: { view: "audit" } }) },
  baseline: { signedIn: ["project.view", "project.change"] },
});
const definition = defineForm({
  resource: "project",
  schema: v.object({
    name: v.string(),
    notes: v.string(),
    private: v.boolean(),
    budget: v.number(),
  }),
  fields: { notes: { widget: "textarea" } },
});
const shownIn = (html) => /name="_shown" value="([^"]+)"/.exec(html)[1].replaceAll("&amp;", "&");

/** A page that was opened before someone else made these changes. */
async function openedBefore(changes) {
  const project = { id: 1, name: "Bridge", notes: "One\nTwo", private: false, budget: 5 };
  const guard = createGuard({ authz: createAuthz({ policy }), user: () => ({ id: "member" }) });
  const app = new Hono().use(guard.middleware).all("/", async (c) => {
    const form = await definition[c.req.method === "GET" ? "initial" : "bind"](c, project);
    if (form.data) return c.text(JSON.stringify(form.data));
    return c.html(
      <Form form={form} method="post">
        <FormFields form={form} />
      </Form>,
    );
  });
  const _shown = shownIn(await (await app.request("/")).text());
  Object.assign(project, changes);
  const post = async (fields) =>
    await (await app.request(
      "/",
      urlencoded({ _shown, name: "Bridge", notes: "One\r\nTwo", ...fields }),
    )).text();
  return { post, shown: _shown };
}

Deno.test("a form that stayed open leaves out what only someone else changed", async () => {
  const { post, shown } = await openedBefore({ private: true, notes: "Three" });
  assertEquals(JSON.parse(await post({ name: "Tunnel" })), { name: "Tunnel" });
  assertEquals(JSON.parse(await post({ private: "on" })), { name: "Bridge", private: true });
  assertEquals([...new URLSearchParams(shown).keys()], ["name", "notes", "private"]);
});

Deno.test("a field that both changed comes back, and saving again replaces it", async () => {
  const { post } = await openedBefore({ name: "Ferry", private: true });
  const page = await post({ name: "Tunnel" });
  assertStringIncludes(page, "Someone else changed this while you were editing it.");
  assertStringIncludes(page, 'value="Tunnel"');
  assertStringIncludes(page, 'id="id_private" checked=""');
  const again = await post({ _shown: shownIn(page), name: "Tunnel", private: "on" });
  assertEquals(JSON.parse(again), { name: "Tunnel", notes: "One\nTwo", private: true });
});

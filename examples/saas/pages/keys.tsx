import { addMessage, defineForm, handleOnce } from "@postern/authz";
import { Hono } from "hono";
import { z } from "zod";
import { KEY_QUOTA } from "../auth.ts";
import { KEY_SCOPES } from "../policy.ts";
import type { Services } from "../services.ts";
import { page } from "./layout.tsx";
import { Card, Confirm, Fields, List, pageOf } from "./widgets.tsx";

const keyForm = defineForm({
  schema: z.object({
    name: z.string().trim().min(1).max(32),
    kind: z.enum(["read-only", "read-write"]).default("read-only"),
  }),
  fields: { name: { label: "New key" } },
});

function kindOf(scopes: string[] = []): string {
  return Object.entries(KEY_SCOPES).find(([, own]) => `${own}` === `${scopes}`)?.[0] ?? "no access";
}

export function keyPages({ auth, guard }: Services) {
  return new Hono()
    .on(["GET", "POST"], "/keys", guard.signedIn(), async (c) => {
      const query = { sortBy: "name" };
      const { apiKeys } = await auth.api.listApiKeys({ query, headers: c.req.raw.headers });
      const posted = c.req.method === "POST" ? await keyForm.bind(c) : undefined;
      const made = posted?.valid && await handleOnce(c, async () => {
        const { name, kind } = posted.data;
        if (apiKeys.some((key) => key.name === name)) {
          return void posted.addError("name", "You already have a key with this name.");
        }
        const permissions = { scopes: KEY_SCOPES[kind] };
        const body = { ...KEY_QUOTA, userId: c.var.access.user.id, name, permissions };
        const { key } = await auth.api.createApiKey({ body });
        // After a redirect, a reload makes no second key.
        addMessage(c, "success", "Copy your new key now. It is not shown again.");
        addMessage(c, "info", key, { tags: ["key"] });
        return c.redirect("/keys", 303);
      });
      if (made) return made;
      if (posted) c.status(422);
      return page(
        c,
        { title: "API keys", above: ["Home", "/"] },
        <Card title="Your keys">
          <List
            c={c}
            page={await pageOf(c.req.query("page"), apiKeys)}
            empty="You have no keys."
            row={({ id, name, start, permissions }) => (
              <>
                <span class="grow">
                  {name}
                  <small>
                    {kindOf(permissions?.scopes)} · {start}…
                  </small>
                </span>
                <Confirm c={c} to={`/keys/${id}/delete`} verb="Delete" name={name ?? `${start}`}>
                  Whatever uses this key will stop working.
                </Confirm>
              </>
            )}
          />
          <Fields c={c} form={posted ?? keyForm.initial()} button="Create key" inline />
        </Card>,
      );
    })
    .post("/keys/:keyId/delete", guard.signedIn(), async (c) => {
      // better-auth deletes only a key of this session's user.
      const { ok } = await auth.api.deleteApiKey({
        body: { keyId: c.req.param("keyId") },
        headers: c.req.raw.headers,
        asResponse: true,
      });
      if (!ok) return c.notFound();
      addMessage(c, "success", "The key is deleted.");
      return c.redirect("/keys", 303);
    });
}

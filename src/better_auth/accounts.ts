/* Hooks for what happens to a whole account: its deletion, and the admin plugin's endpoints. */
import { forgetUser } from "../directory/mod.ts";
import { storeOf } from "../storage/mod.ts";
import { statusOf } from "./api_error.ts";
import { Call, type Setup } from "./call.ts";
import { locateRows, settle } from "./commit.ts";
import { answering, record } from "./history.ts";
import { checkHolders, recheckHolders, restorer } from "./last_holder.ts";
import { type AuthContext, type Fields, type Hook, matching } from "./peer_types.ts";

/** The admin plugin's endpoints, and whether each is also in the history of the user's tenants. */
export const ADMIN_WRITES: Readonly<Record<string, boolean>> = {
  "/admin/ban-user": true,
  "/admin/unban-user": true,
  "/admin/impersonate-user": true,
  "/admin/set-user-password": true,
  "/admin/update-user": true,
  "/admin/stop-impersonating": false,
  "/admin/set-role": false,
  "/admin/create-user": false,
  "/admin/remove-user": false,
  "/admin/revoke-user-session": false,
  "/admin/revoke-user-sessions": false,
};

async function callIn(setup: Setup, context: AuthContext): Promise<Call> {
  const { user, session } = context.session ?? {};
  const impersonatedBy = session?.impersonatedBy;
  const found = user && await setup.findUser(context, user.id, { impersonatedBy });
  return await Call.by(found ?? null, setup, context);
}

/** The user leaves everything first: that can be undone, and not every database cascades. */
async function deleteUser(call: Call, id: string, run: () => Promise<void>): Promise<void> {
  const { setup: { settings }, context: { adapter, internalAdapter } } = call;
  const rows = [
    ...await call.rows("member", "userId", id),
    ...await call.rows("teamMember", "userId", id),
  ];
  const changes = rows.map(({ resource, values }) => ({ resource, before: values }));
  const grants = settings.backend
    ? await storeOf(settings).query({ table: "grants", where: { userId: id } })
    : [];
  for (const row of rows) {
    // One at a time, so that a refusal is in the history of the organisation that it is about.
    call.about = row;
    await checkHolders(call, [{ resource: row.resource, before: row.values }], []);
  }
  call.about = undefined;
  await checkHolders(call, changes, grants);
  await locateRows(call, rows);
  const restore = await restorer(call, rows);
  try {
    for (const { model, id } of rows) await adapter.delete(matching(model, { id }));
    await recheckHolders(call, changes, grants);
    await run();
  } finally {
    // A hook of the app's can stop the deletion without an error, or fail after it.
    if (await internalAdapter.findUserById(id)) await restore();
    else {
      await settle(call, changes);
      if (settings.backend) await forgetUser(settings, id, { force: true, by: call.access });
    }
  }
}

/**
 * Several endpoints delete users, each after checks of its own, and all through this one function.
 * A database hook would run inside better-auth's transaction, where a check could wait for ever.
 */
export function deletionHook(setup: Setup): Hook {
  return {
    matcher: () => true,
    handler({ context }) {
      const inner = context.internalAdapter;
      context.internalAdapter = {
        ...inner,
        async deleteUser(id) {
          const call = await callIn(setup, context);
          await answering(call, () => deleteUser(call, id, () => inner.deleteUser(id)));
        },
      };
      return Promise.resolve({});
    },
  };
}

const KEY_WRITES = /^\/api-key\/(create|update|delete)$/;

/** A key outlasts the session that made it, which may be an impersonator's. */
export function keyHook(setup: Setup): Hook {
  return {
    matcher: ({ path = "" }) => KEY_WRITES.test(path),
    async handler({ context, path = "", body = {} }) {
      if (statusOf(context.returned) !== undefined) return {};
      const { id = body.keyId, name, referenceId, permissions } = Object(
        context.returned,
      ) as Fields;
      const action = `${KEY_WRITES.exec(path)![1]}-api-key`;
      const payload = { id, name, owner: referenceId, permissions };
      await record(await callIn(setup, context), { action, payload });
      return {};
    },
  };
}

/** Only names and roles are kept of a body, which may hold a password or a session's token. */
export function adminHook(setup: Setup): Hook {
  return {
    matcher: ({ path = "" }) => Object.hasOwn(ADMIN_WRITES, path),
    async handler({ context, path = "", body = {} }) {
      const failure = statusOf(context.returned);
      if (failure !== undefined && failure !== 403) return {};
      const call = await callIn(setup, context);
      const action = path.slice("/admin/".length);
      const userId = body.userId ?? (context.returned as { user?: Fields } | null)?.user?.id;
      const payload = { userId, role: body.role, fields: body.data && Object.keys(body.data) };
      if (failure) {
        const reason = `better-auth refused ${action}.`;
        await record(call, {
          action: "deny",
          description: reason,
          payload: { ...payload, reason },
        });
        return {};
      }
      await record(call, { action, payload });
      for (const row of ADMIN_WRITES[path] ? await call.rows("member", "userId", userId) : []) {
        await record(call, { action, payload }, row);
      }
      return {};
    },
  };
}

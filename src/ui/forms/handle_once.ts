import { raw } from "hono/html";
import {
  addMessage,
  type Context,
  localPath,
  type Message,
  peekMessages,
  readSubmission,
  toMaxBytes,
} from "../../hono/mod.ts";
import { once, sendingOf, uuidFrom } from "./once.ts";

const keys = new WeakMap<Context, string>();

/**
 * Runs the handler of a posted `Form`, unless this process has seen that very form end in a
 * redirect. A repeat, such as a double click, then gets the same redirect and messages. It needs the
 * `messages` middleware. `key` is a UUID that repeats share in every process: use it as the id of
 * what is created.
 */
export async function handleOnce<R extends Response | undefined>(
  c: Context,
  handler: (key: string) => Promise<R>,
): Promise<R | Response> {
  // Or a call inside another would wait for it, as a repeat does.
  const outer = keys.get(c);
  if (outer) return await handler(outer);
  const earlier = peekMessages(c);
  const sending = await sendingOf(c, await readSubmission(c, toMaxBytes()));
  return await once<R | Response>(
    sending,
    () => {
      const key = sending ? uuidFrom(sending) : crypto.randomUUID();
      keys.set(c, key);
      return handler(key).finally(() => keys.delete(c));
    },
    (response) => {
      const location = response?.headers.get("location");
      const added = peekMessages(c).filter((message) => !earlier.includes(message));
      return location ? JSON.stringify([location, added]) : undefined;
    },
    (receipt) => {
      if (receipt === undefined) {
        addMessage(c, "warning", "This form was sent before. Check whether that was saved.");
        return c.redirect(localPath(c), 303);
      }
      const [location, added]: [string, Message[]] = JSON.parse(receipt);
      for (const { level, text, tags, safe } of added) {
        addMessage(c, level, safe ? raw(text) : text, { tags });
      }
      addMessage(c, "info", "The form was sent again, which changed nothing.");
      return c.redirect(location, 303);
    },
  );
}

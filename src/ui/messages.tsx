/** @jsxRuntime automatic */
/** @jsxImportSource hono/jsx */
import { raw } from "hono/html";
import { classesOf, takeMessages } from "../hono/messages.ts";
import type { Context, Markup } from "../hono/peer_types.ts";

/** Shows the pending messages, once. On a streamed page it belongs outside any `Suspense`. */
export function Messages({ c }: { readonly c: Context }): Markup | null {
  const messages = takeMessages(c);
  if (messages.length === 0) return null;
  return (
    <div role="status">
      <ul class="messages">
        {messages.map((message) => (
          <li key={message.text} class={classesOf(message)}>
            {message.safe ? raw(message.text) : message.text}
          </li>
        ))}
      </ul>
    </div>
  );
}

/** Asks for more text only when the consumer has taken the last. A failure errors the stream. */
export function streamOf(texts: AsyncGenerator<string>): ReadableStream<Uint8Array> {
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await texts.next();
      if (done) controller.close();
      else controller.enqueue(new TextEncoder().encode(value));
    },
    cancel: async () => void await texts.return(undefined),
  }, { highWaterMark: 0 });
}

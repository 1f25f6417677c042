/** The server sends a comment more often than this, so a longer silence is a dead connection. */
export const SILENCE_MS = 45_000;

export interface ServerEvent {
  id?: string;
  data: string;
}

/** Cut text into server-sent events. An event that the stream ends in the middle of is dropped. */
export async function* parseEvents(chunks: AsyncIterable<string>): AsyncGenerator<ServerEvent> {
  let unfinished = '';
  let id: string | undefined;
  let data: string[] = [];
  for await (const chunk of chunks) {
    // Only the new chunk is searched, as one line can hold an image of many megabytes.
    const lines = chunk.split('\n');
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop()!;
    for (const line of lines.map(line => (line.endsWith('\r') ? line.slice(0, -1) : line))) {
      const [prefix = '', field] = /^(id|data): ?/.exec(line) ?? [];
      if (field === 'id') {
        id = line.slice(prefix.length);
      } else if (field === 'data') {
        data.push(line.slice(prefix.length));
      } else if (!line && data.length) {
        yield { id, data: data.join('\n') };
        data = [];
      }
    }
  }
}

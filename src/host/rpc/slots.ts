import { applyDelta, type Delta, DELTA_LENGTH, DELTA_SLOTS, deltaOf } from '../../protocol';

/** A shorter frame is sent as it is. */
const SHORT = 300;

/**
 * The frames that one socket has carried. `=3 FRAME` is a frame to remember in slot 3, and
 * `~3 DELTA` is the next one for that slot. Each direction has its own slots, which its sender picks.
 */
export class Slots {
  /** By topic, the least recently used first. */
  private readonly sent = new Map<string, [slot: number, frame: string]>();
  private readonly received: string[] = [];

  pack(topic: string, frame: string): string {
    if (frame.length < SHORT || frame.length > DELTA_LENGTH) return frame;
    const isFull = !this.sent.has(topic) && this.sent.size === DELTA_SLOTS;
    const [replaced] = isFull ? this.sent.keys() : [topic];
    const [slot, old] = this.sent.get(replaced) ?? [this.sent.size, ''];
    this.sent.delete(replaced);
    this.sent.set(topic, [slot, frame]);
    const delta = old && JSON.stringify(deltaOf(old, frame));
    return delta && delta.length < frame.length ? `~${slot} ${delta}` : `=${slot} ${frame}`;
  }

  unpack(text: string): string {
    const [head, kind, slot] = /^([=~])(\d+) /.exec(text) ?? [];
    if (!head) return text;
    const body = text.slice(head.length);
    return (this.received[+slot] =
      kind === '=' ? body : applyDelta(this.received[+slot], JSON.parse(body) as Delta));
  }
}

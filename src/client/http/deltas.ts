import { randomUUID } from 'node:crypto';
import {
  API_PREFIX,
  applyDelta,
  type Commands,
  type Delta,
  DELTA_HEADER,
  DELTA_LENGTH,
  deltaOf
} from '../../protocol';
import type { Address } from './address';
import { COMMAND_MS } from './api';
import { readText, Resend, send } from './request';

/** A body that the server has said it keeps, and the name that it has there. */
interface Kept {
  name: string;
  text: string;
}

/** Sends the commands about one notebook, each as its difference from the one before. */
export class DeltaSender {
  private request?: Kept;
  private readonly replies = new Map<string, Kept>();

  async command<Name extends keyof Commands>(
    address: Address,
    route: Name,
    body: Parameters<Commands[Name]>[0]
  ): Promise<ReturnType<Commands[Name]>> {
    const text = JSON.stringify(body);
    const reply = await this.exchange(address, route, text, this.request).catch(error => {
      if (!(error instanceof Resend && error.what === 'body')) throw error;
      return this.exchange(address, route, text);
    });
    return JSON.parse(reply) as ReturnType<Commands[Name]>;
  }

  private async exchange(address: Address, route: string, text: string, old?: Kept) {
    const [name, lastReply] = [randomUUID().slice(-12), this.replies.get(route)];
    const fits = text.length <= DELTA_LENGTH;
    const delta = fits && old ? JSON.stringify(deltaOf(old.text, text)) : text;
    const isDelta = delta.length < text.length;
    const names = [
      `as=${name}`,
      isDelta && `request=${old!.name}`,
      lastReply && `reply=${lastReply.name}`
    ];
    const response = await send(address, API_PREFIX + route, {
      body: Buffer.from(isDelta ? delta : text),
      headers: fits ? { [DELTA_HEADER]: names.filter(Boolean).join(' ') } : {},
      patienceMs: COMMAND_MS
    });
    const given = await readText(address, response);
    // A server of the first release says nothing, and so is always sent the whole.
    const said = response.headers[DELTA_HEADER.toLowerCase()];
    const reply =
      said === 'delta' ? applyDelta(lastReply!.text, JSON.parse(given) as Delta) : given;
    this.request = said ? { name, text } : undefined;
    if (said) this.replies.set(route, { name, text: reply });
    return reply;
  }
}

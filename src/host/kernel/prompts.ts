import type { Kernel, KernelMessage } from '@jupyterlab/services';

import { BridgeError, type Waiting } from '../../protocol';
import type { ServerCalls } from '../rpc/client';
import type { Surface } from '../surface';
import { parentId } from './requests';

/** ipykernel raises `EOFError` for it. */
const END_OF_INPUT = '\x04';

/** The cell of a page that shows a prompt. */
interface Place {
  readonly surface: Pick<Surface, 'answer' | 'ask' | 'withdraw'>;
  readonly cell: string;
}

interface Open {
  readonly request: KernelMessage.IInputRequestMsg;
  readonly place?: Place;
  /** It was sent to another host. */
  readonly isAdopted?: boolean;
}

/** The `input()` calls that wait for this host, which clients can then answer too. */
export class Prompts {
  private readonly waiting = new Map<Kernel.IKernelConnection, Open>();
  /** The id of the last prompt that ended here. The server may hear of that late. */
  private ended = '';

  constructor(private readonly server: ServerCalls) {}

  /** Call with each of a kernel's messages, and the `place` that its outputs are shown in. */
  observe(kernel: Kernel.IKernelConnection, msg: KernelMessage.IMessage, place?: Place): void {
    const { msg_type, msg_id: id } = msg.header;
    if (msg_type === 'input_request') {
      const request = msg as KernelMessage.IInputRequestMsg;
      const { prompt, password = false } = request.content;
      this.waiting.set(kernel, { request, place });
      this.server.notify('prompted', {
        msg_id: parentId(msg),
        id,
        prompt,
        password,
        page: !!place
      });
    } else if (msg_type === 'input_reply') {
      this.forget(kernel);
    } else if (msg_type === 'execute_reply') {
      // The reply to the cell before comes on another channel, and can be later than the prompt.
      const request = this.waiting.get(kernel)?.request;
      if (request && parentId(request) === parentId(msg)) this.forget(kernel);
    }
  }

  /** Show the prompt that the server knows of. A kernel takes the answer from any connection. */
  adopt(
    kernel: Kernel.IKernelConnection,
    surface: Place['surface'],
    waiting: (Waiting & { cell: string }) | null
  ): void {
    const open = this.waiting.get(kernel);
    if (open && (!open.isAdopted || open.request.header.msg_id === waiting?.id)) return;
    this.close(kernel);
    if (!waiting || waiting.id === this.ended) return;
    const { id, msg_id, prompt, password, cell } = waiting;
    const request = {
      header: { msg_id: id, msg_type: 'input_request', session: '' },
      parent_header: { msg_id },
      content: { prompt, password }
    } as KernelMessage.IInputRequestMsg;
    this.waiting.set(kernel, { request, place: { surface, cell }, isAdopted: true });
    surface.ask(cell, request);
  }

  /** Call when the prompt has been answered, or the kernel's process has ended. */
  forget(kernel: Kernel.IKernelConnection): void {
    const request = this.waiting.get(kernel)?.request;
    if (request) this.server.notify('answered', { msg_id: parentId(request) });
    this.close(kernel);
  }

  /** The prompt may still wait, for another host to answer. */
  close(kernel: Kernel.IKernelConnection): void {
    const open = this.waiting.get(kernel);
    if (!open) return;
    this.waiting.delete(kernel);
    this.ended = open.request.header.msg_id;
    // JupyterLab would refuse every later cell.
    kernel.hasPendingInput = false;
    // Once a prompt that was answered in the page knows that it is.
    queueMicrotask(() => this.waiting.has(kernel) || open.place?.surface.withdraw(open.place.cell));
  }

  /** More cells would wait for ever behind a prompt that nobody is looking at. */
  refuseIfWaiting(kernel: Kernel.IKernelConnection): void {
    if (!this.waiting.has(kernel)) return;
    throw new BridgeError(
      'conflict',
      'A cell is waiting for input.',
      'Answer it in the page or with `jupyter-bridge runs FILE follow`, or interrupt the kernel.'
    );
  }

  answer(id: string, text: string | null): void {
    const found = [...this.waiting].find(([, { request }]) => request.header.msg_id === id);
    if (!found) {
      throw new BridgeError('conflict', 'The prompt is gone.', 'It may have been answered.');
    }
    const [kernel, { request, place }] = found;
    const value = text ?? END_OF_INPUT;
    if (!place?.surface.answer(place.cell, value))
      kernel.sendInputReply({ status: 'ok', value }, request.header);
  }
}

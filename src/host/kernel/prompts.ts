import type { Kernel, KernelMessage } from '@jupyterlab/services';

import { BridgeError } from '../../protocol';
import type { ServerCalls } from '../rpc/client';
import { parentId } from './requests';

/** ipykernel raises `EOFError` for it. */
const END_OF_INPUT = '\x04';

interface Waiting {
  readonly request: KernelMessage.IInputRequestMsg;
  readonly type?: (value: string) => boolean;
}

/** The `input()` calls that wait for this host, which clients can then answer too. */
export class Prompts {
  private readonly waiting = new Map<Kernel.IKernelConnection, Waiting>();

  constructor(private readonly server: ServerCalls) {}

  /** Call with each of a kernel's messages. If the page shows its prompt, `type` types into that. */
  observe(
    kernel: Kernel.IKernelConnection,
    msg: KernelMessage.IMessage,
    type?: Waiting['type']
  ): void {
    const { msg_type, msg_id: id } = msg.header;
    if (msg_type === 'input_request') {
      const request = msg as KernelMessage.IInputRequestMsg;
      const { prompt, password = false } = request.content;
      this.waiting.set(kernel, { request, type });
      this.server.notify('prompted', { msg_id: parentId(msg), id, prompt, password, page: !!type });
    } else if (msg_type === 'input_reply') {
      this.forget(kernel);
    } else if (msg_type === 'execute_reply') {
      // The reply to the cell before comes on another channel, and can be later than the prompt.
      const request = this.waiting.get(kernel)?.request;
      if (request && parentId(request) === parentId(msg)) this.forget(kernel);
    }
  }

  /** Call when the kernel's process has ended. */
  forget(kernel: Kernel.IKernelConnection): void {
    const request = this.waiting.get(kernel)?.request;
    if (request) this.server.notify('answered', { msg_id: parentId(request) });
    this.waiting.delete(kernel);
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
    const [kernel, { request, type }] = found;
    const value = text ?? END_OF_INPUT;
    if (!type?.(value)) kernel.sendInputReply({ status: 'ok', value }, request.header);
  }
}

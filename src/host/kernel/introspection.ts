/** Completion and help from a kernel, for editors. A busy kernel is not asked: it would not answer. */

import type { Kernel } from '@jupyterlab/services';

import type { AskRequest, CompleteReply, InspectReply } from '../../protocol';

type Connection = Kernel.IKernelConnection | null;

export async function complete(kernel: Connection, ask: AskRequest): Promise<CompleteReply | null> {
  if (kernel?.status !== 'idle') return null;
  const { content } = await kernel.requestComplete(request(ask));
  if (content.status !== 'ok') return null;
  const typed = content.metadata?._jupyter_types_experimental as CompleteReply['matches'];
  const types = new Map(Array.isArray(typed) ? typed.map(({ text, type }) => [text, type]) : []);
  const characters = Array.from(ask.code);
  const offset = (position: number): number => characters.slice(0, position).join('').length;
  return {
    matches: content.matches.map(text => ({ text, type: types.get(text) })),
    start: offset(content.cursor_start),
    end: offset(content.cursor_end)
  };
}

export async function inspect(kernel: Connection, ask: AskRequest): Promise<InspectReply | null> {
  if (kernel?.status !== 'idle') return null;
  const { content } = await kernel.requestInspect({ ...request(ask), detail_level: 0 });
  const text = content.status === 'ok' && content.found ? content.data['text/plain'] : null;
  return { text: typeof text === 'string' ? text : null };
}

/** Kernels count code points. */
function request({ code, cursor }: AskRequest): { code: string; cursor_pos: number } {
  return { code, cursor_pos: Array.from(code.slice(0, cursor)).length };
}

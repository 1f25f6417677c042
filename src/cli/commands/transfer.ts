import { counted } from '../../operations/context';
import * as transfer from '../../operations/transfer';
import { sizeText } from '../../protocol';
import type { Outcome } from '../outcome';

function transferCommand(move: typeof transfer.push, done: string) {
  return async (
    given: string,
    to: string | undefined,
    options: transfer.TransferOptions
  ): Promise<Outcome> => {
    const { notes, ...data } = await move(given, to, options);
    const { files, bytes, unchanged } = data;
    const moved = files.length === 1 ? files[0] : counted(files.length, 'file');
    const same = unchanged
      ? ` ${counted(unchanged, 'file was', 'files were')} the same already.`
      : '';
    const text = files.length ? `${done} ${moved} (${sizeText(bytes)}).` : 'Nothing to copy.';
    return { data, notes, text: text + same };
  };
}

export const push = transferCommand(transfer.push, 'Pushed');
export const pull = transferCommand(transfer.pull, 'Pulled');

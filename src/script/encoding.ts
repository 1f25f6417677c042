import { BridgeError } from '../protocol/errors';

export interface Encoding {
  readonly name: string;
  readonly bom: boolean;
}

export function decodeScript(bytes: Uint8Array): { text: string; encoding: Encoding } {
  const bom = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
  try {
    const text = new TextDecoder('utf-8', { fatal: true }).decode(bytes);
    return { text, encoding: { name: 'utf-8', bom } };
  } catch {
    throw new BridgeError('bad_encoding', 'The script is not UTF-8.', 'Save it as UTF-8.');
  }
}

export function encodeScript(text: string, encoding: Encoding): Uint8Array {
  return new TextEncoder().encode(encoding.bom ? `\ufeff${text}` : text);
}

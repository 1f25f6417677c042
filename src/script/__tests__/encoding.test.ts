import iconv from 'iconv-lite';
import { MAX_SCRIPT_BYTES } from '../../protocol';
import { decodeScript, encodeScript } from '..';
import { refusal } from './helpers';

const bytes = (text: string, name = 'latin1') =>
  new Uint8Array(iconv.encode(text, name, { addBOM: false }));
const UTF8 = { name: 'utf-8', bom: false };

test.each([
  ['utf-8', '', ''],
  ['utf-8', '', 'a = "\ufffd"'],
  ['utf-8', '\ufeff', '# coding: latin-1\r\né'],
  ['utf-8', '', '# One-hot encoding: sex\né'],
  ['utf-8', '', 'x = 1\n# coding: latin-1\né'],
  ['utf-16be', '\ufeff', '# %%\n😀'],
  ['utf-16le', '', '# %%\né'],
  ['utf-32le', '\ufeff', '# %%\né'],
  ['cp1251', '', '#!/bin/x\r# vim: set fileencoding=cp1251 :\rж'],
  ['latin1', '', '# -*- coding: iso-latin-1-unix -*-\né'],
  ['shift_jis', '', '# coding=shift_jis\n表']
])('%s %j %j is read and written back', (name, mark, text) => {
  const stored = bytes(mark + text, name);
  const decoded = decodeScript(stored);
  expect(decoded.text).toBe(text);
  expect(encodeScript(text, decoded.encoding)).toEqual(stored);
});

test('a line keeps the rarer of two codes for a character', () => {
  const stored = '# coding: cp932\n\x87\x90\n';
  const { text, encoding } = decodeScript(bytes(stored));
  expect(encodeScript(`${text}x`, encoding)).toEqual(bytes(`${stored}x`));
});

test.each([
  ['a\r\nb\r\xe9', /Line 3 .*UTF-8/, /# coding: cp1252/],
  ['# coding: klingon\n\xe9', /Line 2/, /"klingon"/],
  ['# coding: ascii\n\n\xe9', /Line 3 .*ascii/, /coding line/],
  ['\xff\xfea\0\n\0b', /Line 2 .*UTF-16/, /UTF-8/]
])('%j is refused', (stored, message, hint) => {
  expect(() => decodeScript(bytes(stored))).toThrow(refusal('bad_encoding', message, hint));
});

test('the bytes follow the coding line that the text has now', () => {
  expect(encodeScript('# coding: latin-1\né', UTF8)).toEqual(bytes('# coding: latin-1\né'));
  expect(encodeScript('é', { name: 'latin-1', bom: false })).toEqual(bytes('é', 'utf-8'));
});

test.each([
  ['# coding: latin-1\né\n😀', /Line 3 has "😀" \(U\+1F600\), which latin-1/],
  ['a\n\ud800', /Line 2 has U\+D800/]
])('%j cannot be written', (text, message) => {
  expect(() => encodeScript(text, UTF8)).toThrow(refusal('bad_encoding', message));
});

test('too many bytes are refused', () => {
  expect(() => decodeScript(new Uint8Array(MAX_SCRIPT_BYTES + 1))).toThrow(
    refusal('too_large', /8 MiB/)
  );
});

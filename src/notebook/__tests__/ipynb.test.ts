import { refusal } from '../../script/__tests__/helpers';
import { readIpynb } from '../ipynb/read';
import { writeIpynb } from '../ipynb/write';

test('reads cells whose source is a list or a string', () => {
  const cells = [
    { cell_type: 'code', id: 'a', source: ['x\r\n', 'y'] },
    { cell_type: 'raw', source: 'z', metadata: { k: 1 } }
  ];
  expect(readIpynb(`\ufeff${JSON.stringify({ cells })}`, 'a.ipynb').cells).toMatchObject([
    { type: 'code', id: 'a', source: 'x\ny', metadata: {} },
    { type: 'raw', source: 'z', metadata: { k: 1 } }
  ]);
});

test.each([
  ['', /a\.ipynb .* empty/],
  ['{\n "cells": []\n "a": 1}', /comma expected at line 3, column 2/],
  ['{\n<<<<<<< HEAD\n', /line 2 starts a merge conflict/],
  ['version https://git-lfs.github.com/spec/v1', /LFS/],
  ['[]', /not a JSON object/],
  ['{"nbformat": 3}', /nbformat 3/],
  ['{"cells": [{"cell_type": "heading"}]}', /cells\[0\]\.cell_type is "heading"/],
  ['{"cells": [{"cell_type": "code", "source": [1]}]}', /cells\[0\]\.source/]
])('refuses %j', (text, message) => {
  expect(() => readIpynb(text, 'a.ipynb')).toThrow(refusal('bad_notebook', message));
});

test.each([
  ['{"cells":[],"metadata":{"n":1.0}}', '{"cells":[],"metadata":{"n":1.0},"new":["é"]}'],
  ['{"cells": [], "a": "\\u00e9"}\n', '{"cells": [], "a": "\\u00e9", "new": ["\\u00e9"]}\n'],
  ['{\r\n\t"cells": []\r\n}', '{\r\n\t"cells": [],\r\n\t"new": [\r\n\t\t"é"\r\n\t]\r\n}']
])('keeps the layout of %j', (before, after) => {
  const base = readIpynb(before, 'a.ipynb');
  expect(writeIpynb({ ...base.json, new: ['é'] }, base)).toBe(after);
});

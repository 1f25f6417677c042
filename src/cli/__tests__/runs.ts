/** A short notation for runs and their events. */

export function cell(fields = {}): any {
  const place = { index: 0, id: 'c-0', source: 'x', source_line: 2 };
  return { ...place, status: 'queued', execution_count: null, ...fields };
}

export function message(msg_type, content, cell = 0): any {
  return { type: 'message', cell, msg_type, content };
}

export const out = (text, cell = 0) => message('stream', { name: 'stdout', text }, cell);
export const err = text => message('stream', { name: 'stderr', text });
export const clear = (wait, cell = 0) => message('clear_output', { wait }, cell);

export function display(text, display_id?, cell = 0, type = 'display_data') {
  const content = { data: { 'text/plain': text }, metadata: {}, transient: { display_id } };
  return message(type, content, cell);
}

export const update = (text, id, cell = 0) => display(text, id, cell, 'update_display_data');

export function end(status, cells = [cell({ status, execution_count: 1 })], lines = {}): any {
  return { type: 'end', run: { id: 'r1', status, cells, lines } };
}

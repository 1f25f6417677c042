import { Prompts } from '../kernel/prompts';

const message = (msg_type, parent) => ({
  header: { msg_type, msg_id: `${msg_type} to ${parent}` },
  parent_header: { msg_id: parent },
  content: { prompt: 'Name? ' }
});

test('a prompt outlasts a late reply to the cell before, and ends with the reply to its own', () => {
  const kernel = {};
  const prompts = new Prompts({ notify() {} });
  prompts.observe(kernel, message('input_request', 'second'));
  prompts.observe(kernel, message('execute_reply', 'first'));
  expect(() => prompts.refuseIfWaiting(kernel)).toThrow('waiting for input');
  prompts.observe(kernel, message('execute_reply', 'second'));
  expect(() => prompts.refuseIfWaiting(kernel)).not.toThrow();
});

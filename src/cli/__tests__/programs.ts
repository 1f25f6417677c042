/** Whether `npm test` has said that it leaves out the tests of this program. In CI it never does. */
export function isLeftOut(...programs: string[]) {
  const absent = (process.env.BRIDGE_TEST_WITHOUT ?? '').split(',');
  return programs.some(program => absent.includes(program));
}

import { kernelCommand } from '../kernel';

export default kernelCommand('shutdown', 'Shut down');

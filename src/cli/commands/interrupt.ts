import { kernelCommand } from '../kernel';

export default kernelCommand('interrupt', 'Interrupted');

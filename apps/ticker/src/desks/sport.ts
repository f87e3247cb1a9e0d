import { desk } from '../desk.js';

export default desk('sport');

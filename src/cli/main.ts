#!/usr/bin/env node
import './early-sighup';
import { launch } from './launch';

void launch(process.argv.slice(2));

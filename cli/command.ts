import type { CommandModule } from "yargs";

/** Lets the type of a handler's arguments follow from its builder. */
export function defineCommand<Arguments>(command: CommandModule<object, Arguments>): CommandModule<object, Arguments> {
  return command;
}

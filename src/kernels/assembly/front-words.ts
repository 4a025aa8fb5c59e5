import { RECORD_WORDS, RECORDS } from "./front-layout";

export function word(table: usize, index: i32): i32 {
  return load<i32>(table + 4 * index);
}

export function setWord(table: usize, index: i32, value: i32): void {
  store<i32>(table + 4 * index, value);
}

export function address(job: usize, index: i32): usize {
  return load<usize>(job + 4 * index);
}

export function recordOf(job: usize, front: i32): usize {
  return address(job, RECORDS) + 4 * RECORD_WORDS * front;
}

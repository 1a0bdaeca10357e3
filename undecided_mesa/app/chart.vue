<template>
  <svg class="undecided-chart" :class="kind" viewBox="0 0 520 290" role="img" :aria-label="label">
    <g v-html="still"></g>
    <g v-html="moving" pointer-events="none"></g>
  </svg>
</template>

<style id="undecided-chart">
.undecided-chart { display: block; width: 100%; min-width: 260px; max-height: 62vh; font-size: 13px; }
.undecided-chart text { fill: currentColor; }
</style>

// The book's live figures. Each takes the place of a still picture from _ext/playground.py.
//
// A figure is an object with
//   html                   its panels, sliders and outputs;
//   draw(state, find)      which draws the panels, and returns the one that holds the handles,
//                          the handles themselves, and the text of each output;
//   move(state, j, x, y)   which takes handle j to a point of that panel, or as near as it may go;
//   keyMove                how far an arrow key moves a handle.
// `animate`, at the end, does the rest.
(() => {
  const STARTS = JSON.parse(document.currentScript.dataset.starts);
  const TICK = 2 * Math.PI;

  // ---- Numbers

  const range = (count) => [...Array(count).keys()];
  const dot = (u, v) => u.reduce((sum, entry, i) => sum + entry * v[i], 0);
  const gaussian = (distance) => Math.exp(-(distance ** 2) / 2);
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const round = (value, parts = 100) => Math.round(parts * value) / parts;
  const fixed = (value, digits = 2) => round(value, 10 ** digits).toFixed(digits).replace("-", "−");

  function scientific(number) {
    if (number < 999.5) return number.toPrecision(3);
    const [digits, power] = number.toExponential(2).split("e+");
    return `${digits} × 10<sup>${power}</sup>`;
  }

  // Points along the graph of f.
  function graph(f, low, high) {
    const xs = range(161).map((i) => low + ((high - low) * i) / 160);
    return xs.map((x) => [x, f(x)]);
  }

  // ---- Drawing

  // An SVG element, emptied, in which we draw by the data's own coordinates.
  class Panel {
    constructor(svg, xs, ys, { left = 40, right = 14, top = 14, bottom = 42 } = {}) {
      const size = svg.getBoundingClientRect();
      const width = size.width - left - right;
      const height = size.height - top - bottom;
      Object.assign(this, { svg, xs, ys, left, top, width, height });
      this.xScale = width / (xs[1] - xs[0]);
      this.yScale = height / (ys[0] - ys[1]); // negative, since pixels count downwards
      svg.replaceChildren();
    }

    pixel([x, y]) {
      return [this.left + (x - this.xs[0]) * this.xScale, this.top + (y - this.ys[1]) * this.yScale];
    }

    add(markup) {
      this.svg.insertAdjacentHTML("beforeend", markup);
    }

    // The inner <svg> cuts off whatever leaves the axes by more than a line's width.
    line(points, look) {
      const [x, y, width, height] = [this.left - 3, this.top - 3, this.width + 6, this.height + 6];
      const toPixels = `translate(${this.pixel([0, 0])}) scale(${this.xScale} ${this.yScale})`;
      this.add(`<svg x="${x}" y="${y}" width="${width}" height="${height}" viewBox="${[x, y, width, height]}">
        <path class="${look}" transform="${toPixels}" d="M${points.join(" ")}"/></svg>`);
    }

    box([x0, x1], [y0, y1], look) {
      this.line([[x0, y0], [x1, y0], [x1, y1], [x0, y1]], `area ${look}`);
    }

    dot(point, look, radius = 5) {
      const [x, y] = this.pixel(point);
      this.add(`<circle class="${look}" cx="${x}" cy="${y}" r="${radius}"/>`);
    }

    arrow(from, to, look, head = 8) {
      this.line([from, to], look);
      const [[x0, y0], [x, y]] = [this.pixel(from), this.pixel(to)];
      const size = Math.min(head, 0.6 * Math.hypot(x - x0, y - y0));
      const degrees = (Math.atan2(y - y0, x - x0) * 180) / Math.PI;
      this.add(`<polygon class="${look}" points="0.2,0 -1,0.5 -1,-0.5"
        transform="translate(${x} ${y}) rotate(${degrees}) scale(${size})"/>`);
    }

    text(point, words, look = "", [right, down] = [0, 0]) {
      const [x, y] = this.pixel(point);
      this.add(`<text class="${look}" x="${x + right}" y="${y + down}">${words}</text>`);
    }

    axes(xLabel, xMarks, yMarks) {
      const name = (number) => String(number).replace("-", "−");
      const [[x0, x1], [y0]] = [this.xs, this.ys];
      for (const y of yMarks) {
        this.line([[x0, y], [x1, y]], "grid");
        this.text([x0, y], name(y), "faint end", [-8, 4]);
      }
      this.line([[x0, y0], [x1, y0]], "axis");
      for (const x of xMarks) this.text([x, y0], name(x), "faint", [0, 19]);
      this.text([(x0 + x1) / 2, y0], xLabel, "", [0, 37]);
    }
  }

  const panel = (name, title, description) => `
    <div class="panel ${name}"><p class="title">${title}</p>
      <div class="frame"><svg role="img" aria-label="${description}"></svg></div></div>`;

  // Without autocomplete="off", Back would restore the thumb but not the figure.
  const slider = (name, label, min, max, step = 1) => `
    <div class="control"><label><span>${label}</span>
      <input name="${name}" type="range" min="${min}" max="${max}" step="${step}" autocomplete="off">
    </label><output name="${name}" aria-live="off"></output></div>`;

  function matrixRows(K, look = () => "") {
    const cell = (entry, i, j) => `<td class="${look(i, j)}" style="--entry: ${entry}">${fixed(entry)}</td>`;
    return K.map((row, i) => `<tr>${row.map((entry, j) => cell(entry, i, j)).join("")}</tr>`).join("");
  }

  // ---- The whole fit

  const EDGE = 4; // both axes run from -EDGE to EDGE
  const GAP = 0.2; // the least distance between sites
  const MOST_QUBITS = 10; // `inverse` takes a time that grows as 4 to the power of this
  const perTick = (qubits) => Math.ceil(100 * TICK ** 2 * 2 ** qubits);
  const copies = (qubits) => 2 * (2 ** qubits - 1) * perTick(qubits);

  // Jacobi's method: rotate pairs of rows of a positive definite matrix until all are orthogonal.
  // Each row is then an eigenvector, and its length is the eigenvalue.
  function eigenpairs(matrix) {
    const rows = [...matrix];
    for (let sweep = 0; sweep < 12; sweep++) {
      for (const i of range(rows.length)) {
        for (const j of range(i)) {
          const [u, v] = [rows[i], rows[j]];
          const angle = Math.atan((2 * dot(u, v)) / (dot(u, u) - dot(v, v))) / 2 || 0;
          rows[i] = u.map((_, k) => Math.cos(angle) * u[k] + Math.sin(angle) * v[k]);
          rows[j] = u.map((_, k) => Math.cos(angle) * v[k] - Math.sin(angle) * u[k]);
        }
      }
    }
    return rows.map((row) => [Math.hypot(...row), row.map((entry) => entry / Math.hypot(...row))]);
  }

  // What the circuit puts in place of 1/λ: h(λ)/C, as in qrbf.inversion.response.
  function inverse(lambda, C, qubits) {
    const T = 2 ** qubits;
    const count = perTick(qubits);
    const delta = TICK / count;
    // One tick's copies multiply the clock's wave by (cos Δ − iλ sin Δ)^count.
    const size = Math.exp((count * Math.log1p((lambda ** 2 - 1) * Math.sin(delta) ** 2)) / 2);
    const phase = count * Math.atan(lambda * Math.tan(delta));
    const window = range(T).map((tau) => Math.sin((Math.PI * (tau + 0.5)) / T));
    let total = 0;
    for (let k = 1; k < T; k++) {
      const turn = (2 * Math.PI * k) / T - phase;
      const [cos, sin] = [size * Math.cos(turn), size * Math.sin(turn)];
      let [re, im] = [0, 0];
      for (const weight of window) {
        [re, im] = [re * cos - im * sin + weight, re * sin + im * cos]; // Horner's rule
      }
      total += (2 * (re ** 2 + im ** 2)) / T ** 2 / Math.max(k / T, C);
    }
    return total;
  }

  function solve(K, values, qubits) {
    const m = values.length;
    const pairs = eigenpairs(K.map((row) => row.map((entry) => entry / m)));
    const eigenvalues = pairs.map(([lambda]) => lambda);
    const smallest = Math.min(...eigenvalues);
    const coefficients = (gain) => {
      const parts = pairs.map(([lambda, v]) => (gain(lambda) * dot(v, values)) / m);
      return range(m).map((j) => dot(parts, pairs.map(([, v]) => v[j])));
    };
    return {
      kappa: Math.max(...eigenvalues) / smallest,
      classical: coefficients((lambda) => 1 / lambda),
      quantum: coefficients((lambda) => inverse(lambda, smallest / 2, qubits)),
      // The clock biases 1/λ by about 1/(2Tλ)², so this many qubits keep that under half a per cent.
      enough: Math.ceil(Math.log2(7.1 / smallest)),
    };
  }

  const fit = {
    html: `
      ${panel("plot", `<span class="key classical">exact curve</span>
        <span class="key quantum">quantum algorithm</span>`, "The exact curve and the quantum algorithm's")}
      ${slider("sigma", "Bump width <i>σ</i>", 0.3, 1.5, 0.05)}
      ${slider("qubits", "Clock qubits", 2, MOST_QUBITS)}
      <p class="reading" aria-live="polite">The algorithm's coefficients are off by <output name="error"></output>.
        For 1%, <output name="enough"></output> clock qubits are enough.
        <span class="limit" hidden>The slider stops at ${MOST_QUBITS}, since each further qubit would make
          this simulation four times slower. Move the points apart, or narrow the bumps.</span></p>
      <details><summary>The matrix and the cost</summary><div class="halves">
        <table><caption>The kernel matrix <i>K</i></caption><tbody></tbody></table>
        <div class="numbers">
          <span>Condition number <i>κ</i></span><output name="kappa"></output>
          <span>Copies in one run</span><output name="copies"></output>
          <span>Copies with enough clock qubits</span><output name="needed"></output>
        </div></div></details>`,
    hint: "Drag a numbered point",
    keyMove: 0.1,

    draw({ sites, values, sigma, qubits }, find) {
      const bumps = (x) => sites.map((site) => gaussian((x - site) / sigma));
      const K = sites.map(bumps);
      const solved = solve(K, values, qubits);
      const plot = new Panel(find(".plot svg"), [-EDGE, EDGE], [-EDGE, EDGE], { left: 28 });
      plot.axes("position x", [-4, -2, 0, 2, 4], [-4, -2, 0, 2, 4]);
      for (const name of ["classical", "quantum"]) {
        plot.line(graph((x) => dot(solved[name], bumps(x)), -EDGE, EDGE), name);
      }
      find("tbody").innerHTML = matrixRows(K);
      find(".limit").hidden = solved.enough <= MOST_QUBITS;
      const miss = Math.hypot(...solved.quantum.map((c, j) => c - solved.classical[j]));
      return {
        plot,
        handles: sites.map((x, j) => ({
          at: [x, values[j]],
          text: j + 1,
          label: `Site ${j + 1} at ${x}, with the value ${values[j]}`,
        })),
        outputs: {
          sigma: fixed(sigma),
          qubits,
          error: `${scientific((100 * miss) / Math.hypot(...solved.classical) || 0)}%`,
          enough: solved.enough,
          kappa: scientific(solved.kappa),
          copies: scientific(copies(qubits)),
          needed: scientific(copies(solved.enough)),
        },
      };
    },

    // A site stays on the plot and between its neighbours, so that the matrix is never singular.
    move({ sites, values }, j, x, y) {
      const most = EDGE - 0.3;
      const low = j > 0 ? sites[j - 1] + GAP : -most;
      const high = j < sites.length - 1 ? sites[j + 1] - GAP : most;
      sites[j] = round(clamp(x, low, high));
      values[j] = round(clamp(y, -most, most));
    },
  };

  // ---- Coherent states and their overlaps

  // A coherent state's amplitude at the position q, in units that put its peak at its displacement.
  const wave = (a, q) => (2 / Math.PI) ** 0.25 * Math.exp(-((q - a) ** 2));
  const PAIRS = [[0, 1], [1, 2], [0, 2]];
  const pairLook = (i, j) => (i === j ? "diagonal" : `pair${Math.min(i, j) + 1}${Math.max(i, j) + 1}`);
  const entryName = (i, j) => `K${"₁₂₃"[i]}${"₁₂₃"[j]}`;

  const overlap = {
    html: `
      ${panel("plot", "The wavefunctions of three coherent states. The overlap of two is the <b>shaded area</b>" +
        " under their product.",
        "Three bell-shaped wavefunctions, and the product of each pair")}
      <div class="halves">
        ${panel("kernel", "Each overlap lies on a Gaussian…", "Three overlaps on a Gaussian curve")}
        <div class="panel"><p class="title">…and is an entry of the matrix <i>K</i>.</p>
          <table><tbody></tbody></table></div>
      </div>
      <p class="reading" aria-live="polite">The displacements are <i>a</i>₁&nbsp;=&nbsp;<output name="a1"></output>,
        <i>a</i>₂&nbsp;=&nbsp;<output name="a2"></output> and <i>a</i>₃&nbsp;=&nbsp;<output name="a3"></output>.</p>`,
    hint: "Drag a numbered state sideways",
    keyMove: 0.1,

    draw({ displacements: a }, find) {
      const K = a.map((one) => a.map((other) => gaussian(one - other)));
      const plot = new Panel(find(".plot svg"), [-4.5, 4.5], [0, 1], { left: 30 });
      const kernel = new Panel(find(".kernel svg"), [0, 6], [0, 1.15], { left: 30 });
      plot.axes("position of the oscillator", [-4, -2, 0, 2, 4], [0, 0.5, 1]);
      kernel.axes("distance between two displacements", range(7), [0, 0.5, 1]);
      kernel.line(graph(gaussian, 0, 6), "plain");
      for (const [i, j] of PAIRS) {
        const look = pairLook(i, j);
        const product = (q) => wave(a[i], q) * wave(a[j], q);
        plot.line(graph(product, -5, 5), `area outlined ${look}`);
        const point = [Math.abs(a[i] - a[j]), K[i][j]];
        kernel.line([[point[0], 0], point], look);
        kernel.dot(point, look, 6);
        kernel.text(point, entryName(i, j), "", [point[0] < 5 ? 16 : 0, -10]);
      }
      for (const each of a) plot.line(graph((q) => wave(each, q), -4.5, 4.5), "plain wave");
      for (const [i, j] of PAIRS) {
        const roomy = K[i][j] > 0.15; // a lower hill has no room for its name
        const middle = (a[i] + a[j]) / 2;
        if (roomy) plot.text([middle, 0.3 * K[i][j]], entryName(i, j), "", [0, 3]);
      }
      find("tbody").innerHTML = matrixRows(K, pairLook);
      return {
        plot,
        handles: a.map((each, j) => ({
          at: [each, wave(0, 0)],
          text: j + 1,
          label: `State ${j + 1}, with its displacement at ${each}`,
        })),
        outputs: { a1: fixed(a[0]), a2: fixed(a[1]), a3: fixed(a[2]) },
      };
    },

    move({ displacements }, j, x) {
      displacements[j] = round(clamp(x, -3, 3));
    },
  };

  // ---- The clock's phases, adding up in each bin

  const direction = (turns) => [Math.cos(2 * Math.PI * turns), Math.sin(2 * Math.PI * turns)];

  // The running sums of bin k's amplitude, whose term τ is exp(2πi(k/T − λ)τ)/T.
  function runningSums(eigenvalue, k, T) {
    const sums = [[0, 0]];
    for (const tau of range(T)) {
      const [re, im] = sums.at(-1);
      const [cos, sin] = direction((k / T - eigenvalue) * tau);
      sums.push([re + cos / T, im + sin / T]);
    }
    return sums;
  }

  // Fill an element with one small square drawing for each name, and return the drawings.
  function squares(element, names) {
    element.style.setProperty("--count", names.length);
    element.innerHTML = names.map((name) => `<div><svg></svg>${name}</div>`).join("");
    return [...element.querySelectorAll("svg")];
  }

  // A square panel with the given side, centred on the points.
  function around(svg, points, side) {
    const span = (numbers) => {
      const middle = (Math.min(...numbers) + Math.max(...numbers)) / 2;
      return [middle - side / 2, middle + side / 2];
    };
    const [xs, ys] = [span(points.map(([x]) => x)), span(points.map(([, y]) => y))];
    return new Panel(svg, xs, ys, { left: 0, right: 0, top: 0, bottom: 0 });
  }

  // The slider comes first, since it changes the height of what follows.
  const clock = {
    html: `
      ${slider("qubits", "Clock qubits", 2, 4)}
      <p class="title">The evolution gives each clock value <i>τ</i> a phase. Each tick turns it clockwise
        by <i>λ</i> of a turn.</p>
      <div class="squares dials" role="img" aria-label="One arrow for each clock value"></div>
      <p class="title">For bin <i>k</i>, the Fourier transform turns them back by <i>k</i>/<i>T</i> of a turn for
        each tick, and adds them head to tail. The <b class="sum">thick arrow</b> is the sum.</p>
      <div class="squares chains" role="img" aria-label="In each bin, the arrows head to tail"></div>
      ${panel("plot", "The sum's squared length is the probability of reading that bin.",
        "The probability of each bin")}
      <p class="reading" aria-live="polite">With <i>λ</i> = <output name="eigenvalue"></output> and
        <i>T</i> = <output name="bins"></output> bins, the clock reads bin <output name="likeliest"></output>
        with probability <output name="probability"></output>.</p>`,
    hint: "Drag the eigenvalue <i>λ</i> sideways",
    keyMove: 1 / 80, // lands on every bin of the longest clock

    draw({ eigenvalue, qubits }, find) {
      const T = 2 ** qubits;
      const look = (tau) => `phase quarter${Math.floor((4 * tau) / T)}`;
      const dialNames = range(T).map((tau) => (T > 4 ? tau : `<i>τ</i> = ${tau}`));
      squares(find(".dials"), dialNames).forEach((svg, tau) => {
        const dial = around(svg, [[0, 0]], 2.2);
        dial.line(range(49).map((i) => direction(i / 48)), "grid");
        dial.arrow([0, 0], direction(-eigenvalue * tau), look(tau));
      });

      const chains = range(T).map((k) => runningSums(eigenvalue, k, T));
      squares(find(".chains"), range(T).map((k) => `bin ${k}`)).forEach((svg, k) => {
        const sums = chains[k];
        const square = around(svg, sums, 1.15);
        square.arrow(sums[0], sums[T], "sum", 18);
        for (const tau of range(T)) square.arrow(sums[tau], sums[tau + 1], look(tau));
        square.dot(sums[0], "plain", 2.5);
      });

      const probabilities = chains.map((sums) => dot(sums[T], sums[T]));
      const margins = { left: 0, right: 0 }; // so that each of four bars is under its bin
      const plot = new Panel(find(".plot svg"), [-1 / 8, T > 4 ? 1 : 7 / 8], [0, 1.5], margins);
      const marks = [0, 0.25, 0.5, 0.75];
      plot.axes("the eigenvalue k/T that a bin stands for", marks, []);
      plot.line([[eigenvalue, 0], [eigenvalue, 1.42]], "guide");
      probabilities.forEach((probability, k) => {
        plot.box([(k - 0.3) / T, (k + 0.3) / T], [0, probability], "bar");
        if (T === 4 || probability > 0.1) plot.text([k / T, probability], fixed(probability), "clear", [0, -6]);
      });
      const most = Math.max(...probabilities);
      return {
        plot,
        handles: [{ at: [eigenvalue, 1.42], text: "λ", label: `The eigenvalue, at ${eigenvalue}` }],
        outputs: {
          qubits,
          eigenvalue: fixed(eigenvalue, 3),
          bins: T,
          likeliest: probabilities.indexOf(most),
          probability: fixed(most),
        },
      };
    },

    move(state, j, x) {
      state.eigenvalue = round(clamp(x, 0, 0.8), 400);
    },
  };

  // ---- The swap test and the Hadamard test

  // Chapter 6's two sites, at 0 and 1 with the values 1 and 0, and their coefficients K⁻¹y.
  const twoBumps = (x) => [gaussian(x), gaussian(x - 1)];
  const TWO_COEFFICIENTS = [1, -gaussian(1)].map((entry) => entry / (1 - gaussian(1) ** 2));
  const twoSiteCurve = (x) => dot(TWO_COEFFICIENTS, twoBumps(x));
  const DEVIATIONS = 1.96; // 95% of experiments fall within this many standard deviations

  // For each test: the chance of reading 0, and the overlaps at which that is between two bounds.
  const TESTS = {
    swap: {
      chance: (v) => (1 + v ** 2) / 2,
      overlaps(bounds) {
        const [least, most] = bounds.map((p) => Math.sqrt(Math.max(2 * p - 1, 0)));
        return least > 0 ? [[-most, -least], [least, most]] : [[-most, most]];
      },
    },
    hadamard: {
      chance: (v) => (1 + v) / 2,
      overlaps: (bounds) => [bounds.map((p) => 2 * p - 1)],
    },
  };

  const testPanel = (name, title) => `
    <div>${panel(name, title, "The chance of reading 0, against the overlap")}
      <p class="reading" aria-live="polite"><i>p</i>₀ = <output name="${name}-chance"></output><br>
        The shots put <i>v</i> in<br><output name="${name}-overlaps"></output></p></div>`;

  const tests = {
    html: `
      ${panel("plot", `The value <i>f</i>(<i>x</i>) = <output name="value"></output> is two lengths times
        the overlap <i>v</i> = <output name="overlap"></output>.`, "A curve that passes through zero")}
      ${slider("digits", "Shots <i>M</i>", 2, 5)}
      <div class="halves">
        ${testPanel("swap", "<b>Swap test</b><br><i>p</i>₀ = (1 + <i>v</i>²)/2")}
        ${testPanel("hadamard", "<b>Hadamard test</b><br><i>p</i>₀ = (1 + <i>v</i>)/2")}
      </div>
      <p class="note">A test reads 0 with the probability <i>p</i>₀. In 95% of experiments, the fraction of zeros
        among the <i>M</i> shots falls in the grey band. The coloured bands hold the overlaps that would explain
        such a fraction. Both tests are drawn for a flag that always reads 1.</p>`,
    hint: "Drag the point <i>x</i> along the curve",
    keyMove: 0.05,

    draw({ x, digits }, find) {
      const shots = 10 ** digits;
      const value = twoSiteCurve(x);
      const v = value / Math.hypot(...TWO_COEFFICIENTS) / Math.hypot(...twoBumps(x));
      const plot = new Panel(find(".plot svg"), [-1.2, 3.2], [-0.7, 1.4]);
      plot.axes("position x", [-1, 0, 1, 2, 3], [0, 1]);
      plot.line(graph(twoSiteCurve, -1.2, 3.2), "plain");
      plot.line([[x, 0], [x, value]], "guide");
      for (const site of [[0, 1], [1, 0]]) plot.dot(site, "plain", 4);

      const outputs = { value: fixed(value), overlap: fixed(v), digits: shots.toLocaleString("en") };
      for (const [name, test] of Object.entries(TESTS)) {
        const p = test.chance(v);
        const noise = DEVIATIONS * Math.sqrt((p * (1 - p)) / shots);
        const intervals = test.overlaps([p - noise, p + noise]);
        const side = new Panel(find(`.${name} svg`), [-1, 1], [0, 1], { left: 30, right: 6 });
        side.axes("overlap v", [-1, 0, 1], [0, 0.5, 1]);
        side.box([-1, 1], [p - noise, p + noise], "noise");
        for (const interval of intervals) {
          side.box(interval, [0, p + noise], "band");
          side.line(interval.map((end) => [end, 0]), "foot");
        }
        side.line(graph(test.chance, -1, 1), "chance");
        side.line([[v, 0], [v, p]], "guide");
        side.dot([v, p], "plain");
        const words = intervals.map(([low, high]) => `<span>[${fixed(low)}, ${fixed(high)}]</span>`);
        outputs[`${name}-chance`] = fixed(p, 3);
        outputs[`${name}-overlaps`] = words.join(" or ");
      }
      return { plot, handles: [{ at: [x, value], text: "x", label: `The point x, at ${x}` }], outputs };
    },

    move(state, j, x) {
      state.x = round(clamp(x, -1, 3));
    },
  };

  // ---- What every figure shares: handles, sliders and the reset

  const ARROW_KEYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };

  function animate(picture, name, figure) {
    const box = document.createElement("div");
    box.className = `playground playground-${name}`;
    box.innerHTML = `
      <div class="top"><span>${figure.hint}, or reach it with Tab and use the arrow keys.</span>
        <button type="button" class="reset">Reset</button></div>
      ${figure.html}`;
    picture.replaceWith(box);
    const find = (selector) => box.querySelector(selector);
    const sliders = box.querySelectorAll("input");
    const buttons = [];
    let state, drawn, drag;

    function show() {
      drawn = figure.draw(state, find);
      drawn.handles.forEach((handle, j) => {
        buttons[j] ??= addButton(j, handle.text);
        const [left, top] = drawn.plot.pixel(handle.at);
        buttons[j].style.left = `${left}px`;
        buttons[j].style.top = `${top}px`;
        buttons[j].setAttribute("aria-label", `${handle.label}. Arrow keys move it.`);
      });
      for (const [output, text] of Object.entries(drawn.outputs)) {
        find(`output[name=${output}]`).innerHTML = text;
      }
      for (const input of sliders) input.setAttribute("aria-valuetext", drawn.outputs[input.name]);
    }

    function reset() {
      state = structuredClone(STARTS[name]);
      for (const input of sliders) input.value = state[input.name];
      show();
    }

    function moveBy(j, [x, y], right, up) {
      figure.move(state, j, x + right, y + up);
      show();
    }

    // Buttons are wider than they look, and may cover each other. So the nearest is the one meant.
    function grab(event) {
      const distances = buttons.map((button) => {
        const { x, y, width, height } = button.getBoundingClientRect();
        return Math.hypot(x + width / 2 - event.clientX, y + height / 2 - event.clientY);
      });
      const j = distances.indexOf(Math.min(...distances));
      drag = { j, from: drawn.handles[j].at, x: event.pageX, y: event.pageY };
      buttons[j].setPointerCapture(event.pointerId);
      buttons[j].focus({ preventScroll: true });
      event.preventDefault(); // or the button on top would take the focus back
    }

    function addButton(j, text) {
      const button = document.createElement("button");
      Object.assign(button, { type: "button", className: "handle", textContent: text });
      button.setAttribute("role", "application"); // a screen reader then passes on the arrow keys
      button.onpointerdown = grab;
      button.onpointermove = (event) => {
        if (!button.hasPointerCapture(event.pointerId) || drag?.j !== j) return;
        const { xScale, yScale } = drawn.plot;
        moveBy(j, drag.from, (event.pageX - drag.x) / xScale, (event.pageY - drag.y) / yScale);
      };
      button.onkeydown = (event) => {
        if (!(event.key in ARROW_KEYS) || event.altKey) return; // Alt and Left is the browser's Back
        event.preventDefault(); // or the page would scroll,
        event.stopPropagation(); // or turn to the next chapter
        const [right, up] = ARROW_KEYS[event.key];
        moveBy(j, drawn.handles[j].at, right * figure.keyMove, up * figure.keyMove);
      };
      find(".plot .frame").append(button);
      return button;
    }

    for (const input of sliders) {
      input.oninput = () => {
        state[input.name] = input.valueAsNumber;
        show();
      };
    }
    find(".reset").onclick = reset;
    reset();
    new ResizeObserver(show).observe(find(".plot .frame"));
  }

  for (const [name, figure] of Object.entries({ fit, overlap, clock, tests })) {
    for (const picture of document.querySelectorAll(`img.playground-${name}`)) animate(picture, name, figure);
  }
})();

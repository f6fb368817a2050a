function nomadpy_serve()
  % Calls a Matlab or Octave function for each request on stdin. Requests are numbers, and names
  % come in the environment, so nothing that a user wrote is ever evaluated as code.
  mark = getenv('NOMADPY_REPLY');
  outputs = strsplit(getenv('NOMADPY_OUTPUTS'), ' ');
  if exist('OCTAVE_VERSION', 'builtin')
    crash_dumps_octave_core(false);
    warning('off', 'Octave:shadowed-function');
    % These would wait for ever on the stdin that brings the requests. Matlab refuses them itself.
    for name = {'input', 'keyboard', 'kbhit'}
      eval(['function varargout = ' name{1} '(varargin), error(''no one is there to type''); end']);
    end
  end
  % A handle made in the model's folder stays with that file, whatever else has its name.
  start = cd(getenv('NOMADPY_FOLDER'));
  if ~any(pwd == pathsep)
    addpath(pwd);
  end
  model = str2func(getenv('NOMADPY_FUNCTION'));
  if ~any(pwd == pathsep)
    cd(start);
  end
  nomadpy_reply(mark, '{}');
  while true
    numbers = nomadpy_request();
    if isempty(numbers)
      return
    end
    nomadpy_reply(mark, '{}');
    setenv('NOMADPY_TAG', sprintf('%d', numbers(1)));
    setenv('NOMADPY_SEED', sprintf('%d', numbers(2)));
    try
      inputs = nomadpy_inputs(numbers(3:end));
      values = cell(size(outputs));
      [values{:}] = model(inputs{:});
      message = ['{"returned":' nomadpy_returned(outputs, values) '}'];
    catch problem
      message = nomadpy_failure(problem);
    end
    nomadpy_reply(mark, message);
  end
end

function nomadpy_reply(mark, message)
  fprintf('\n%s%s\n', mark, message);
  if exist('OCTAVE_VERSION', 'builtin')
    fflush(stdout);
  end
end

function numbers = nomadpy_request()
  % Nine digits give the length of the rest. The model may close all files, so it is opened anew.
  file = fopen('/dev/stdin', 'r');
  count = str2double(fread(file, [1, 9], 'uint8=>char'));
  numbers = [];
  if count > 0
    numbers = sscanf(fread(file, [1, count], 'uint8=>char'), '%f');
  end
  fclose(file);
end

function inputs = nomadpy_inputs(numbers)
  % For each argument: whether it is a word, its length, then its numbers or UTF-8 bytes.
  inputs = {};
  at = 1;
  while at < numel(numbers)
    value = numbers(at + 2:at + 1 + numbers(at + 1));
    if numbers(at)
      value = native2unicode(uint8(value'), 'UTF-8');
    end
    inputs{end + 1} = value;
    at = at + 2 + numbers(at + 1);
  end
end

function text = nomadpy_returned(names, values)
  named = {};
  ordered = cell(size(values));
  for i = 1:numel(values)
    value = values{i};
    ordered{i} = nomadpy_numbers(value);
    if isstruct(value) && isscalar(value)
      for field = fieldnames(value)'
        named{end + 1} = [nomadpy_quoted(field{1}) ':' nomadpy_numbers(value.(field{1}))];
      end
    else
      named{end + 1} = [nomadpy_quoted(names{i}) ':' ordered{i}];
    end
  end
  text = ['{"named":{' strjoin(named, ',') '}'];
  if ~isstruct(values{1})
    text = [text ',"values":[' strjoin(ordered, ',') ']'];
  end
  text = [text '}'];
end

function text = nomadpy_numbers(value)
  if ~(isnumeric(value) || islogical(value))
    text = nomadpy_quoted(['a ' class(value)]);
  elseif isempty(value)
    text = '[]';
  else
    value = full(double(value(:)));
    value(imag(value) ~= 0 | isnan(value)) = NaN;
    text = strrep(sprintf('%.17e,', real(value)), 'Inf', 'Infinity');
    text = text(1:end - 1);
    if ~isscalar(value)
      text = ['[' text ']'];
    end
  end
end

function text = nomadpy_failure(problem)
  trace = sprintf('error: %s\n', problem.message);
  for frame = problem.stack(:)'
    if isempty(strfind(frame.name, 'nomadpy_'))
      trace = [trace sprintf('  in %s (%s, line %d)\n', frame.name, frame.file, frame.line)];
    end
  end
  text = ['{"error":' nomadpy_quoted(problem.message) ',"trace":' nomadpy_quoted(trace) '}'];
end

function text = nomadpy_quoted(text)
  text = ['"' strrep(strrep(strrep(text, '\', '\\'), '"', '\"'), char(10), '\n') '"'];
end

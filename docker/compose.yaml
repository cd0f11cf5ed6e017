# docker compose -f docker/compose.yaml run --rm demo|test|rviz
x-armik: &armik
  build:
    context: ..
    dockerfile: docker/Dockerfile
    args:
      USER_ID: ${USER_ID:-1000}
  init: true

services:
  demo:
    <<: *armik
    entrypoint: [scripts/demo, --no-window, --picture, /checkout/demo.png]
    volumes:
      - ..:/checkout

  test:
    <<: *armik
    entrypoint: [scripts/test]

  rviz:
    <<: *armik
    entrypoint: [scripts/with-ros, ros2, launch, armik_bringup, mock.launch.py]
    stop_signal: SIGINT  # SIGTERM would end ros2 launch without its nodes
    environment:
      DISPLAY: ${DISPLAY:-:0}
      QT_X11_NO_MITSHM: "1"
    volumes:
      - /tmp/.X11-unix:/tmp/.X11-unix:ro

blueprint:
  name: Send notices to a phone
  description: >-
    Tells you when a car has finished charging, a plan is at risk or a device has a fault. The text
    is in Home Assistant's language.
  domain: automation
  input:
    phones:
      name: Phones
      description: Any notification entity will do, such as that of the Home Assistant app.
      selector:
        entity:
          domain: notify
          multiple: true
    notices:
      name: Tell me when
      default: [charging_finished, plan_at_risk, fault]
      selector:
        select:
          multiple: true
          mode: list
          options:
            - { value: plugged_in, label: a car is plugged in }
            - { value: charging_started, label: it starts to charge }
            - { value: charging_finished, label: it has finished }
            - { value: unplugged, label: it is unplugged }
            - { value: plan_at_risk, label: a plan is at risk }
            - { value: fault, label: something has a fault }
    devices:
      name: Only for
      description: Devices or vehicles. Leave this empty for all.
      default: []
      selector:
        device:
          integration: energy_arbiter
          multiple: true

variables:
  notices: !input notices
  devices: !input devices

triggers:
  - trigger: event
    event_type: energy_arbiter_notice

conditions:
  - "{{ trigger.event.data.type in notices }}"
  # A car that is recognised late has been announced once already, but not to its own followers.
  - >-
    {% set notice = trigger.event.data %}
    {{ notice.device_id in devices or notice.get('vehicle_device_id') in devices
       or (not devices and notice.get('cause') != 'recognised') }}

actions:
  - action: notify.send_message
    target:
      entity_id: !input phones
    data:
      message: "{{ trigger.event.data.message }}"

mode: queued
max: 50
